"""Reports as a Markdown summary for a CI job's page."""

import re

from ..contract.report import Collection, Report
from ..contract.text import printable
from . import wording


def _text(value: str) -> str:
    """Backslashes keep anything that could start markup, a link or a table cell as text."""
    return re.sub(r"([\\`*_\[\]<>|~&#$!@:])", r"\\\1", printable(value))


def _code(source: str, language: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", source))])
    return "\n".join([fence + language, printable(source, keep="\n").rstrip(), fence])


def _blocks(report: Report) -> list[str]:
    headline = f"{_text(wording.title(report))} {wording.headline(report)}"
    facts = {"checks": wording.tally(report), **wording.key_facts(report)}
    lines = [f"- **{name}**: {_text(value)}" for name, value in facts.items()]
    lines += [f"- {_text(note)}" for note in report.notes]
    blocks = [f"## {report.verdict.upper()}: {headline}", "\n".join(lines)]
    if report.wrapper:
        blocks.append("\n".join(f"- tried {_text(attempt)}" for attempt in report.attempts))
        blocks.append(_code(report.wrapper, "python"))
    for finding in report.with_verdict("fail", "warn"):
        blocks += [f"### {wording.label(finding)} {_text(finding.id)}", _text(finding.message)]
        blocks.append("\n".join(f"- {_text(k)}: {_text(v)}" for k, v in finding.details.items()))
        if finding.reproduction:
            script = _code(finding.reproduction, "python")
            blocks.append(f"<details><summary>Reproduction</summary>\n\n{script}\n\n</details>")
    return [*blocks, _code(report.command, "sh")]


def to_markdown(result: Report | Collection) -> str:
    blocks = [block for report in wording.reports_in(result) for block in _blocks(report)]
    for name, reason in getattr(result, "unchecked", {}).items():
        blocks += [f"## UNCHECKED: {_text(name)}", _text(reason)]
    return "\n\n".join(filter(None, blocks)) + "\n"
