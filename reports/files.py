"""Write results to files, in the formats that are asked for."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from ..contract.report import Collection, Report
from ..contract.study import Study
from .reproductions import write_reproductions
from .writing import require_writable, write_whole

__all__ = ["require_writable", "write_formats", "write_reproductions", "write_whole"]

#: A format's module, whose function is ``to_<format>``. Each is imported only if it is asked for.
FORMATS = {
    "json": "json_format",
    "html": "html",
    "junit": "junit",
    "markdown": "markdown",
    "csv": "study_csv",
}


def write_formats(result: Report | Collection | Study, paths: Mapping[str, Path]) -> None:
    for name, path in paths.items():
        render = getattr(import_module(f"{__package__}.{FORMATS[name]}"), f"to_{name}")
        write_whole(path, render(result))
