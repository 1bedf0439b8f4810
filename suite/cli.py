"""The ``resampling-oracle`` command."""

import os
import signal
import sys

import typer

from ..contract.errors import InputError
from .commands import check, check_curve, law, render, study, survey, vectors
from .commands.console import NOT_CHECKED, complain

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"resampling-oracle {version('resampling-oracle')}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Find out whether a particle filter's resampler is right.

    \b
    Examples:
      resampling-oracle check my_filter.py:resample --scheme systematic
      resampling-oracle check filterpy/residual --html report.html
      resampling-oracle law ssp 3 4 6 7

    Exit status: 0 conforms, 1 does not, 2 could not be checked or incomplete.
    """


app.command()(check.check)
app.command()(check_curve.check_curve)
# So that a negative weight gets our sentence, and is not taken for an option.
app.command(context_settings={"ignore_unknown_options": True})(law.law)
app.command()(survey.survey)
app.command()(vectors.vectors)
app.command()(study.study)
app.command()(render.render)


def main() -> None:
    # A CI job is cancelled by SIGTERM, which should leave a report just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    # The matrices here are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except InputError as error:
        complain(str(error))
        sys.exit(NOT_CHECKED)
