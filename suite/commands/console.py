"""What every command shares: printing, progress, output files and the exit status."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...contract.errors import InputError
from ...contract.text import printable

if TYPE_CHECKING:
    from rich.text import Text

NOT_CHECKED = 2
STATUS = {"pass": 0, "fail": 1, "incomplete": NOT_CHECKED}

Json = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report as JSON.")]
Html = Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as one HTML page.")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as JUnit XML.")]
Markdown = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a Markdown summary.")]
Seed = Annotated[int | None, typer.Option(metavar="K", help="Seed of the run.  [default: 0]")]
Strict = Annotated[bool | None, typer.Option("--strict", help="Make warnings fail too.")]
Python = Annotated[
    str | None,
    typer.Option(metavar="EXE", help="Run the target under this interpreter; it needs only NumPy."),
]
EffortName = Annotated[
    str | None, typer.Option(metavar="quick|standard|deep", help="[default: standard]")
]
Reproductions = Annotated[
    Path, typer.Option(metavar="DIR", help="Where the findings' scripts are written.")
]
REPRODUCTIONS = Path("build/reproduce")


def show(text: "Text") -> None:
    from rich.console import Console

    Console(soft_wrap=True, highlight=False).print(text, end="")


def complain(message: str) -> None:
    print(printable(message), file=sys.stderr)


def writable_outputs(**paths: Path | None) -> dict[str, Path]:
    """The files asked for, by format, once it is known that they can be written."""
    from ...reports.files import require_writable

    chosen = {name: path for name, path in paths.items() if path is not None}
    for path in chosen.values():
        require_writable(path)
    if len({path.resolve() for path in chosen.values()}) < len(chosen):
        raise InputError("Two formats cannot be written to the same file.")
    return chosen


@contextmanager
def progress_bar(timed: bool = False) -> Iterator[Callable[[str, int, int], None]]:
    """Yields a function of (activity, done, total). It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda activity, done, total: None
        return
    from rich import progress
    from rich.console import Console

    clock = progress.TimeRemainingColumn() if timed else progress.TimeElapsedColumn()
    words = progress.TextColumn("{task.description}", markup=False)
    columns = (progress.BarColumn(20), progress.TaskProgressColumn(), clock, words)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda activity, done, total: bar.update(
            task, description=printable(activity), completed=done, total=total
        )
