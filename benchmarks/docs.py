"""Benchmarks write their own results into the docs, between marker comments."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks.environments import ROOT
from resampling_oracle.reports.files import write_whole


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with "
        f"Python {platform.python_version()}, NumPy {version('numpy')} "
        f"and numba {version('numba')}."
    )


def publish(page: str, marker: str, *blocks: str) -> None:
    path, text = ROOT / "docs" / page, "\n\n".join(blocks)
    print(text, end="\n\n", flush=True)
    before, start, rest = path.read_text().partition(f"<!-- {marker} -->\n")
    _, end, after = rest.partition(f"<!-- end {marker} -->")
    if not end:
        raise SystemExit(f"{path} has no marker {marker!r}.")
    write_whole(path, f"{before}{start}{text}\n{end}{after}")
