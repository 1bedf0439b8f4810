"""Read a package's source for what looks like a resampler. Nothing is imported or called here."""

import ast
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..contract.errors import InputError
from .adapters.targets import is_dotted_name
from .inference.roles import role_named
from .process.channels import START_UP
from .reach import SharedWorker
from .runtime.signature import Parameter

LOOKS_LIKE = re.compile(
    r"resampl|systematic|stratified|multinomial|residual|killing|ancestors|roulette|\bssp\b"
    r"|low ?variance|stochastic universal"
)
#: A function with one of these words in its name only has to do with resampling.
OTHER_BUSINESS = re.compile(
    r"\b(test|plot|show|print|save|write|dump|load|read|delete|remove|clear|send|upload"
    r"|should|needs?|is|time to|decorator|benchmark)\b"
)
#: The methods by which a class that is named for resampling does it.
DOING = ("__call__", "forward", "apply", "sample", "step")
SKIPPED_FOLDERS = ("test", "tests", "testing", "docs", "examples", "build", "site-packages")


@dataclass(frozen=True)
class Candidate:
    target: str
    #: The words of its name and its class's, in lower case.
    words: str = ""
    #: Why it is not called, if it is not.
    obstacle: str | None = None


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|[_.]", " ", name).lower()


def _takes_weights(function: ast.FunctionDef, words: str) -> bool:
    declared = function.args.posonlyargs + function.args.args + function.args.kwonlyargs
    attributes = (each for each in ast.walk(function) if isinstance(each, ast.Attribute))
    held = [each.attr for each in attributes if getattr(each.value, "id", None) == "self"]
    passed, kept = (
        {role_named(Parameter(name, "", True, "", False)) for name in names}
        for names in ([each.arg for each in declared], held)
    )
    return "weights" in passed | kept or ("particles" in passed and "resampl" in words)


def _functions(tree: ast.Module) -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and LOOKS_LIKE.search(_words(node.name)):
            yield node.name, node
        elif isinstance(node, ast.ClassDef):
            for inner in (each for each in node.body if isinstance(each, ast.FunctionDef)):
                named = node.name if inner.name in DOING else inner.name
                if LOOKS_LIKE.search(_words(named)):
                    yield f"{node.name}.{inner.name}", inner


def _in_file(path: Path, location: str) -> Iterator[Candidate]:
    try:
        source = path.read_bytes()
        if not LOOKS_LIKE.search(source.decode(errors="replace").lower().replace("_", " ")):
            return
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source)
    except (OSError, SyntaxError, ValueError, RecursionError) as error:
        yield Candidate(location, obstacle=f"it could not be read ({error})")
        return
    # A later definition replaces an earlier one.
    for name, function in dict(_functions(tree)).items():
        words = _words(name)
        if OTHER_BUSINESS.search(words):
            continue
        if _takes_weights(function, words):
            yield Candidate(f"{location}:{name}", words)
        elif "resampl" in words:
            yield Candidate(f"{location}:{name}", words, "no parameter is named as weights are")


def _sources(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*.py")):
        *folders, _ = path.relative_to(folder).parts
        hidden = any(name in SKIPPED_FOLDERS or name.startswith(".") for name in folders)
        # Importing these would run a program or a test.
        if not hidden and not re.match(r"(__main__|setup|conftest|test_.*|.*_test)$", path.stem):
            yield path


def candidates_in(place: str, worker: SharedWorker) -> list[Candidate]:
    """``place`` is a file, or the name of a package that ``worker`` can import, or a folder."""
    path = Path(place)
    if place.endswith(".py"):
        if not path.is_file():
            raise InputError(f"There is no file {place!r}.")
        return list(_in_file(path, place))
    found: dict[str, Any] = {"folders": [], "file": None}
    if is_dotted_name(place):
        found = worker.ask({"do": "locate", "package": place}, START_UP)
    files = {Path(found["file"]): place} if found["file"] else {}
    for folder in map(Path, found["folders"]):
        for file in _sources(folder):
            name = ".".join([place, *file.relative_to(folder).with_suffix("").parts])
            files[file] = name.removesuffix(".__init__")
    if not files and place and path.is_dir():
        files = {file: file.as_posix() for file in _sources(path)}
    if not files:
        raise InputError(f"No Python source was found for a package or folder named {place!r}.")
    return [each for file, location in files.items() for each in _in_file(file, location)]
