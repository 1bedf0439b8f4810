from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ...contract.errors import InputError, unknown_name
from . import console


def survey(
    libraries: Annotated[
        list[str] | None, typer.Argument(metavar="[LIBRARY]...", show_default=False)
    ] = None,
    python: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EXE", help="Also look for libraries under this interpreter. Repeatable."
        ),
    ] = None,
    effort: console.EffortName = None,
    seed: console.Seed = None,
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where the pages go.")] = Path(
        "build/survey"
    ),
) -> None:
    """Check every known library that is installed, side by side.

    The exit status is 0 once the survey is complete, whatever it finds.

    \b
    Examples:
      resampling-oracle survey --effort quick
      resampling-oracle survey particles filterpy --python other-env/bin/python
    """
    from ...reports import files, html, terminal, wording
    from ...subjects.libraries import known_adapters
    from ...subjects.reach import installed_version
    from ..settings import settings_from
    from .running import run_each

    shared = settings_from({"effort": effort, "seed": seed})
    files.require_writable(output / "index.html")
    adapters = {
        name: (name.partition("/")[0], each.package) for name, each in known_adapters().items()
    }
    packages = dict(adapters.values())
    for library in libraries or []:
        if library not in packages:
            raise unknown_name("library", library, packages)
    homes: dict[str, str | None] = {}
    for library in libraries or packages:
        for interpreter in [None, *(python or [])]:
            if library not in homes and installed_version(
                packages[library] or library, interpreter
            ):
                homes[library] = interpreter
    if not homes:
        raise InputError(
            f"None of these libraries is installed: {', '.join(libraries or packages)}."
        )
    runs = [
        replace(shared, target=n, python=homes[lib])
        for n, (lib, _) in adapters.items()
        if lib in homes
    ]
    result = run_each(runs)
    finished = result.verdict != "incomplete"
    absent = {
        library: "Not installed." for library in libraries or packages if library not in homes
    }
    result = replace(result, unchecked={**result.unchecked, **absent})
    names = wording.distinct_slugs(result.reports)
    files.write_formats(result, {"json": output / "survey.json"})
    for report, name in zip(result.reports, names, strict=True):
        files.write_formats(report, {"html": output / f"{name}.html"})
        files.write_reproductions(report, output / "reproduce" / name)
    files.write_whole(
        output / "index.html", html.comparison_html(result, [f"{n}.html" for n in names])
    )
    console.show(terminal.collection_text(result).append(f"Wrote {output / 'index.html'}\n"))
    raise typer.Exit(0 if finished else console.NOT_CHECKED)
