"""Reports as text for a terminal or a CI log, 80 columns wide."""

import shlex
import textwrap
from collections.abc import Mapping
from pathlib import Path

from rich.text import Text

from ..contract.report import Collection, Finding, Report
from ..contract.text import printable
from . import wording

WIDTH = 80
STYLES = {"pass": "green", "warn": "yellow", "fail": "bold red", "skip": "dim"}
STYLES["incomplete"] = STYLES["warn"]


def wrapped(prefix: str, text: str) -> str:
    lines = textwrap.wrap(
        printable(text), WIDTH - len(prefix), break_long_words=False, break_on_hyphens=False
    )
    return prefix + ("\n" + " " * len(prefix)).join(lines) + "\n"


def finding_text(
    finding: Finding, script: Path | None = None, quote: bool = True, python: str | None = None
) -> Text:
    """A failure or warning in full. Its script is quoted, unless it has been saved."""
    text = Text()
    text.append(f"{wording.label(finding):<6}", STYLES[finding.verdict])
    text.append(f"{printable(finding.id)}\n", "bold")
    text.append(wrapped(" " * 6, finding.message))
    rows = {**finding.details, "cause?": finding.likely_cause, "known": finding.expected_failure}
    for name, value in rows.items():
        if value:
            text.append(wrapped(f"      {printable(name):<11}", value))
    if script:
        text.append(
            f"      reproduce  {printable(shlex.join([python or 'python', str(script)]))}\n"
        )
    elif finding.reproduction and quote:
        source = printable(finding.reproduction, keep="\n")
        text.append(f"      reproduce\n\n{textwrap.indent(source, ' ' * 8)}")
    return text


def report_text(report: Report, scripts: Mapping[str, Path] | None = None) -> Text:
    """Passes first and the verdict last, since the end of a log is what gets read."""
    text = Text()
    for finding in report.with_verdict("pass", "skip"):
        text.append(f"{finding.verdict:<6}", STYLES[finding.verdict])
        text.append(wrapped(" " * 6 + f"{printable(finding.id):<26}", finding.message)[6:])
    # One quoted script is enough to start on; the rest are in the report's findings.
    first = next(iter(report.with_verdict("fail", "warn")), None)
    for finding in report.with_verdict("warn", "fail"):
        text.append("\n").append(
            finding_text(finding, (scripts or {}).get(finding.id), finding is first, report.python)
        )
    for attempt in report.attempts:
        text.append(wrapped("tried ", attempt))
    if report.wrapper:
        source = textwrap.indent(printable(report.wrapper, keep="\n").rstrip(), " " * 6)
        text.append(f"\nA wrapper to fill in:\n\n{source}\n")
    text.append(f"\n{report.verdict.upper()}  ", f"bold {STYLES[report.verdict]}")
    text.append(f"{printable(wording.title(report))} {wording.headline(report)}\n", "bold")
    for name, value in {"checks": wording.tally(report), **wording.key_facts(report)}.items():
        text.append(wrapped(f"      {printable(name):<15}", value) if value else "")
    for note in report.notes:
        text.append(wrapped(f"      {'note':<15}", note))
    advice, _, command = wording.next_step(report).partition(": ")
    text.append(wrapped(f"      {'next':<15}", advice + ":" * bool(command)))
    # On one line, so that it can be copied.
    return text.append(f"{' ' * 8}{printable(command)}\n" if command else "")


def collection_text(collection: Collection) -> Text:
    text = Text()
    for report in collection.reports:
        text.append(f"{report.verdict.upper():<11}", STYLES[report.verdict])
        text.append(
            f"{printable(wording.title(report)):<44} {wording.tally(report).split(', ')[0]}\n"
        )
    for name, reason in collection.unchecked.items():
        text.append("UNCHECKED  ", STYLES["warn"]).append(
            wrapped(" " * 11, f"{name}: {reason}")[11:]
        )
    return text
