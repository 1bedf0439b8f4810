"""Check every exhibit of the gallery, and keep the verdicts: ``python -m benchmarks.gallery_run``.

The record is in the repository, so a change that loses a detection shows as a diff. Each verdict
is saved as it arrives, under a digest of the source. A run that was stopped therefore goes on
where it left off, and one on other source starts again. Names on the command line limit the run
to those exhibits, and leave the others' lines as they are. ``--effort quick`` is for a first look.
"""

import argparse
import csv
import hashlib
import io
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

import resampling_oracle
from benchmarks.docs import publish
from benchmarks.environments import ROOT
from benchmarks.gallery import EXHIBITS, Exhibit
from benchmarks.reproductions import fails_as_reported, run_script
from resampling_oracle import Report
from resampling_oracle.contract.effort import EFFORTS
from resampling_oracle.reports.files import write_formats, write_whole
from resampling_oracle.subjects.inference.uncallable import UncallableError
from resampling_oracle.subjects.reach import reach_python
from resampling_oracle.suite.resampler_run import Run
from resampling_oracle.suite.settings import Settings

RECORD = ROOT / "benchmarks/gallery/record.tsv"
#: The folders whose source can change a verdict.
JUDGING = ("contract", "fast", "filtering", "harness", "properties", "reference", "stats_tests")
JUDGING += ("subjects", "suite")
#: Sound and faulty code alike draw these warnings, so they do not count as seeing a fault.
INCIDENTAL = ("input.invalid_weights", "steered.extremes", "scale.float32")
INCIDENTAL += ("offspring.whole_numbers",)


class Line(NamedTuple):
    """What the record keeps of one exhibit's run."""

    exhibit: str
    due: str
    #: "fail", "warn" or "pass"; or "incomplete", if its answers could not be read.
    found: str
    #: The id of the first check that failed or, if none did, those that warned.
    checks: str
    #: Whether the first of those findings' scripts failed for the reason reported.
    reproduces: str
    effort: str


class UntilItFails(Run):
    """What follows the first failure takes most of a faulty subject's time, and decides nothing."""

    def _screened(self, next_check: str) -> bool:
        return self.runner.failed or super()._screened(next_check)

    def _conclude(self) -> None: ...


def _line(exhibit: Exhibit, report: Report) -> Line:
    warnings = report.with_verdict("warn")
    if exhibit.due != "warn":
        warnings = [each for each in warnings if each.id not in INCIDENTAL]
    shown = report.with_verdict("fail") or warnings
    if not shown:
        return Line(exhibit.name, exhibit.due, report.verdict, "-", "-", report.effort)
    # A few exhibits are built on our own schemes, so their scripts may import this package.
    ending = run_script(shown[0].reproduction or "", before="")
    reproduces = "yes" if fails_as_reported(shown[0], ending) else "NO"
    ids = " ".join(each.id for each in shown)
    return Line(exhibit.name, exhibit.due, shown[0].verdict, ids, reproduces, report.effort)


def _run(exhibit: Exhibit, effort: str, only: Sequence[str]) -> Report:
    target = f"{exhibit.function.__module__}:{exhibit.name}"
    settings = Settings(scheme=exhibit.scheme, effort=effort, only=tuple(only))
    with reach_python(target, exhibit.conventions, None, 1) as subject:
        return UntilItFails(subject, settings).report()


def _examined(name: str, effort: str, folder: Path, caught_by: Sequence[str]) -> Line:
    """A check makes the same calls alone as in a whole run, so ``caught_by`` are tried first."""
    exhibit, saved = EXHIBITS[name], folder / f"{name}.{effort}"
    if saved.exists():
        return Line(*json.loads(saved.read_text()))
    try:
        report = _run(exhibit, effort, caught_by)
        if caught_by and report.verdict != "fail":
            report = _run(exhibit, effort, ())
        write_formats(report, {"json": folder / f"{name}.json"})
        line = _line(exhibit, report)
    except UncallableError:
        line = Line(name, exhibit.due, "incomplete", "-", "-", effort)
    write_whole(saved, json.dumps(line))
    print(*line, flush=True)
    return line


def _digest_of_source() -> str:
    package = Path(resampling_oracle.__file__).parent
    folders = [*(package / name for name in JUDGING), ROOT / "benchmarks/gallery"]
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def recorded() -> dict[str, Line]:
    rows = csv.reader(RECORD.read_text().splitlines()[1:], delimiter="\t")
    return {row[0]: Line(*row) for row in rows}


def _record(lines: Iterable[Line]) -> None:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([Line._fields, *sorted(lines)])
    write_whole(RECORD, text.getvalue())


def _summary(lines: Iterable[Line]) -> str:
    faulty: Counter[str] = Counter()
    sound: Counter[str] = Counter()
    for line in lines:
        if line.due == "pass":
            sound[line.found] += 1
        else:
            faulty["due" if line.found in (line.due, "fail") else line.found] += 1
    return (
        f"Of {faulty.total()} faulty resamplers, {faulty['due']} get the verdict that is due, "
        f"{faulty['warn']} only a warning, and {faulty['pass']} nothing. "
        f"Of {sound.total()} correct ones, {sound['fail']} fail, and {sound['warn']} draw a "
        "warning other than those about invalid weights and rounding. "
        f"The answers of {faulty['incomplete'] + sound['incomplete']} in all could not be read."
    )


def main(names: Sequence[str], effort: str) -> None:
    if unknown := [name for name in names if name not in EXHIBITS]:
        raise SystemExit(f"The gallery has no exhibit named {unknown[0]!r}.")
    folder = ROOT / "build/gallery" / _digest_of_source()
    folder.mkdir(parents=True, exist_ok=True)
    before = recorded()
    caught_by = {name: line.checks.split() for name, line in before.items() if line.found == "fail"}
    runs = (
        delayed(_examined)(name, effort, folder, caught_by.get(name, ()))
        for name in names or EXHIBITS
    )
    fresh = Parallel(-1, batch_size=1)(runs)
    lines = (before if names else {}) | {line.exhibit: line for line in fresh}
    _record(lines.values())
    publish("evidence.md", "gallery", _summary(lines.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXHIBIT")
    parser.add_argument("--effort", choices=list(EFFORTS), default="standard")
    main(**vars(parser.parse_args()))
