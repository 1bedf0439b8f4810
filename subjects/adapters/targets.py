"""Turn what the user names into source that defines ``resample``."""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...contract.errors import InputError
from ...contract.text import printable


@dataclass(frozen=True)
class Adapter:
    """How to call one resampler of a library.

    ``source`` defines ``resample`` with an ordinary signature, and may use ``np``. It runs in the
    library's environment and opens every reproduction, so it must not import this package.
    """

    #: As the user types it: ``library/scheme``.
    name: str
    source: str
    #: The distribution whose version is reported.
    package: str = ""
    scheme: str | None = None
    conventions: Mapping[str, Any] = field(default_factory=dict)


def adapter_for_path(text: str) -> Adapter:
    """For ``package.module:function`` or ``path/to/file.py:function``."""
    location, _, attribute = text.rpartition(":")
    name = printable(text)
    if not location or not is_dotted_name(attribute):
        raise InputError(
            f"Cannot read the target {text!r}; write package.module:function, "
            "path/to/file.py:function, or an adapter such as filterpy/residual."
        )
    if location.endswith(".py"):
        if not Path(location).is_file():
            raise InputError(f"Cannot load {name}: there is no file {location!r}.")
        return Adapter(name, file_source(Path(location), attribute))
    if not is_dotted_name(location):
        raise InputError(f"Cannot load {name}: {location!r} is neither a module nor a .py file.")
    package, source = location.partition(".")[0], import_source(location, attribute)
    if Path(f"{package}.py").is_file() or Path(package).is_dir():
        # Found through the working directory, which a script elsewhere would not search.
        source = f"{search_path_source(Path.cwd())}\n{source}"
    return Adapter(name, source, package)


def is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() and not keyword.iskeyword(part) for part in text.split("."))


def import_source(module: str, attribute: str, name: str = "resample") -> str:
    first, _, rest = attribute.partition(".")
    if rest:
        return f"from {module} import {first}\n\n{name} = {attribute}"
    return f"from {module} import {first} as {name}"


def search_path_source(folder: Path) -> str:
    return f"import sys\n\nsys.path.insert(0, {str(folder)!r})"


def file_source(path: Path, attribute: str, name: str = "resample") -> str:
    """A file inside a package is imported by its dotted name, so that relative imports work."""
    root, parts = path.resolve().parent, [path.stem]
    while (root / "__init__.py").is_file() and is_dotted_name(root.name):
        root, parts = root.parent, [root.name, *parts]
    module = ".".join(parts).removesuffix(".__init__")
    if len(parts) > 1 and is_dotted_name(module):
        return f"{search_path_source(root)}\n{import_source(module, attribute, name)}"
    # Not by name, which could be no identifier or that of a module already imported.
    file = path.resolve()
    return (
        f"import importlib.util\n{search_path_source(file.parent)}\n"
        f"spec = importlib.util.spec_from_file_location({f'_{file.stem}_'!r}, {str(file)!r})\n"
        "module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)\n"
        "spec.loader.exec_module(module)\n"
        f"{name} = module.{attribute}"
    )
