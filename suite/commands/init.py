from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ...contract.errors import InputError
from ...contract.text import printable
from . import console

if TYPE_CHECKING:
    from ...subjects.candidates import Candidate
    from ...subjects.reach import SharedWorker
    from ..discovery import Entry


def init(
    places: Annotated[list[str], typer.Argument(metavar="PACKAGE_OR_FILE...", show_default=False)],
    write: Annotated[bool, typer.Option("--write", help="Add them to pyproject.toml.")] = False,
    python: console.Python = None,
) -> None:
    """Find the resamplers in a package, and write their settings.

    This runs your code: it imports the modules that define something named like a resampler, and
    calls those functions. What it only guessed is written as a comment, for you to switch on.
    After --write, a bare `resampling-oracle check` checks them all.

    \b
    Examples:
      resampling-oracle init my_smc
      resampling-oracle init my_filter.py --write
    """
    from rich.text import Text

    from ...subjects.candidates import candidates_in
    from ...subjects.reach import SharedWorker, loading
    from ..readers.pyproject import PATH
    from ..settings_table import Pyproject, as_tables

    # Read first, so that a file that cannot be added to costs no wait.
    project = Pyproject() if write else None
    with closing(SharedWorker(python)) as worker:
        with loading(", ".join(places)):
            found = {c.target: c for place in places for c in candidates_in(place, worker)}
        if not found:
            raise InputError(
                f"Nothing in {', '.join(places)} is named like a resampler and takes weights; "
                "name yours to `resampling-oracle check`."
            )
        listed = [name for name in found if project and project.lists(name)]
        entries, uncalled = _call([c for c in found.values() if c.target not in listed], worker)
    if python:
        entries = [replace(each, values={**each.values, "python": python}) for each in entries]
    remarks = [f"# Already in {PATH}: {name}" for name in listed]
    remarks += [f"# Not called: {name}: {why}" for name, why in uncalled.items()]
    blocks = [as_tables(entries), "".join(f"{printable(line)}\n" for line in remarks)]
    console.show(Text("\n".join(filter(None, blocks))))
    if not entries and not listed:
        raise InputError(
            "No resampler could be called; `resampling-oracle check TARGET` says more."
        )
    if project and entries:
        project.add(entries)
        console.complain(f"Added {len(entries)} to {PATH}. Next, run: resampling-oracle check")
    elif entries:
        console.complain(f"Add --write to put these in {PATH}.")


def _call(
    candidates: "list[Candidate]", worker: "SharedWorker"
) -> "tuple[list[Entry], dict[str, str]]":
    """The settings for those that can be called, and why each of the others cannot."""
    from ..discovery import entry_for

    entries, uncalled = [], {each.target: each.obstacle for each in candidates if each.obstacle}
    likely = [each for each in candidates if not each.obstacle]
    if likely:
        console.complain(f"Running your code: calling {len(likely)} that look like resamplers.")
    with console.progress_bar() as update:
        for done, candidate in enumerate(likely):
            update(candidate.target, done, len(likely))
            try:
                entries.append(entry_for(candidate, worker.subject(candidate.target)))
            except InputError as error:
                uncalled[candidate.target] = str(error).split(f"{candidate.target}: ", 1)[-1]
    return entries, uncalled
