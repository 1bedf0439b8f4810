"""Check every exhibit of the gallery, and keep the verdicts: ``python -m benchmarks.gallery_run``.

The record is in the repository, so a change that loses a detection shows as a diff. Each report
is saved as it arrives, under a digest of the source. A run that was stopped therefore goes on
where it left off, and one on other source starts again. Names on the command line limit the run
to those exhibits, and leave the others' lines as they are.
"""

import csv
import hashlib
import io
import json
import sys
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
from resampling_oracle import Report, check
from resampling_oracle.reports.files import write_whole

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
    #: "fail", "warn" or "pass".
    found: str
    #: The ids of the failures that head the report or, if there are none, of the warnings.
    checks: str
    #: Whether the first of those findings' scripts failed for the reason reported.
    reproduces: str


def _line(exhibit: Exhibit, report: Report) -> Line:
    failures = [each for each in report.with_verdict("fail") if not each.same_fault_as]
    warnings = report.with_verdict("warn")
    if exhibit.due != "warn":
        warnings = [each for each in warnings if each.id not in INCIDENTAL]
    shown = failures or warnings
    if not shown:
        return Line(exhibit.name, exhibit.due, report.verdict, "-", "-")
    # A few exhibits are built on our own schemes, so their scripts may import this package.
    ending = run_script(shown[0].reproduction or "", before="")
    reproduces = "yes" if fails_as_reported(shown[0], ending) else "NO"
    ids = " ".join(each.id for each in shown)
    return Line(exhibit.name, exhibit.due, shown[0].verdict, ids, reproduces)


def _examined(name: str, folder: Path) -> Line:
    exhibit, saved = EXHIBITS[name], folder / f"{name}.line"
    if saved.exists():
        return Line(*json.loads(saved.read_text()))
    target = f"{exhibit.function.__module__}:{name}"
    report = check(target, exhibit.scheme, jobs=1, **exhibit.conventions)
    report.save(json=folder / f"{name}.json")
    line = _line(exhibit, report)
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
        "warning other than those about invalid weights and rounding."
    )


def main(names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in EXHIBITS]:
        raise SystemExit(f"The gallery has no exhibit named {unknown[0]!r}.")
    folder = ROOT / "build/gallery" / _digest_of_source()
    folder.mkdir(parents=True, exist_ok=True)
    fresh = Parallel(-1, batch_size=1)(delayed(_examined)(n, folder) for n in names or EXHIBITS)
    lines = (recorded() if names else {}) | {line.exhibit: line for line in fresh}
    _record(lines.values())
    publish("evidence.md", "gallery", _summary(lines.values()))


if __name__ == "__main__":
    main(sys.argv[1:])
