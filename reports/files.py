"""Write results to files: whole, or not at all."""

import os
import tempfile
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from ..contract.errors import InputError
from ..contract.report import Collection, Report
from ..contract.study import Study
from .wording import slug

#: A format's module, whose function is ``to_<format>``. Each is imported only if it is asked for.
FORMATS = {
    "json": "json_format",
    "html": "html",
    "junit": "junit",
    "markdown": "markdown",
    "csv": "study_csv",
}


def _refusal(path: Path, error: OSError | ValueError) -> InputError:
    in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
    reason = (
        "a file is in the way of its folder" if in_the_way else getattr(error, "strerror", error)
    )
    return InputError(f"Cannot write {path}: {reason}.")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def require_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if not _is_stream(path):
            path.resolve().parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise _refusal(path, error) from None


def write_whole(path: Path, text: str) -> None:
    require_writable(path)
    # A device or a pipe must be written to, not replaced.
    final = path if _is_stream(path) else path.resolve()
    partial = path if _is_stream(path) else final.with_name(f".{os.getpid()}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        if partial != final:
            partial.replace(final)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        if partial != final:
            partial.unlink(missing_ok=True)


def write_formats(result: Report | Collection | Study, paths: Mapping[str, Path]) -> None:
    for name, path in paths.items():
        render = getattr(import_module(f"{__package__}.{FORMATS[name]}"), f"to_{name}")
        write_whole(path, render(result))


def write_reproductions(report: Report, folder: Path) -> dict[str, Path]:
    """Each finding's script as a file, by the finding's id."""
    paths = {}
    for finding in report.checks:
        if finding.reproduction:
            paths[finding.id] = folder / f"{slug(finding.id)}.py"
            write_whole(paths[finding.id], finding.reproduction)
    return paths
