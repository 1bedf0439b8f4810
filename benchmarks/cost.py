"""What a run costs, beside the usual test of means: ``python -m benchmarks.cost``."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.docs import hardware, publish, table
from benchmarks.environments import peer_python
from benchmarks.gallery.parts import systematic

PLAIN = ["benchmarks.gallery.parts:systematic", "--scheme", "systematic"]
QUICK = ["--effort", "quick"]
USUAL_SIZES, USUAL_CALLS = range(1, 32), 20_000
IN_JAX = """\
import jax
import jax.numpy as jnp


def resample(key, weights, n):
    positions = (jnp.arange(n) + jax.random.uniform(key)) / n
    return jnp.searchsorted(jnp.cumsum(weights)[:-1], positions, side="right")
"""


def usual_test() -> float:
    """Seconds for mean counts on log-normal weights, at each small N."""
    start, rng = time.perf_counter(), np.random.default_rng(0)
    for n in USUAL_SIZES:
        weights = rng.lognormal(size=n)
        weights /= weights.sum()
        draws = [systematic(weights, n, rng) for _ in range(USUAL_CALLS)]
        np.testing.assert_allclose(
            np.bincount(np.ravel(draws), None, n) / USUAL_CALLS, n * weights, atol=0.02
        )
    return time.perf_counter() - start


def whole_run(words: list[str], folder: Path) -> tuple[str, float, int, int]:
    """The verdict, wall time, calls, and peak memory, that of the workers included."""
    saved, command = folder / "report.json", Path(sys.executable).with_name("resampling-oracle")
    start, peak = time.perf_counter(), 0
    argv = [command, "check", *words, "--json", saved, "--reproductions", folder]
    process = subprocess.Popen(argv, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [parent := psutil.Process(process.pid), *parent.children()]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        # Looking more often slows the run measurably.
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.4)
    seconds, report = time.perf_counter() - start, json.loads(saved.read_text())
    return report["verdict"], seconds, report["calls"], peak


def main(folder: Path) -> None:
    (folder / "in_jax.py").write_text(IN_JAX)
    in_jax = [
        f"{folder}/in_jax.py:resample",
        "--scheme",
        "systematic",
        "--python",
        str(peer_python("recent")),
    ]
    runs = {
        "systematic, `quick`": [*PLAIN, *QUICK],
        "systematic, `standard`": PLAIN,
        "the same with `--jobs 1`": [*PLAIN, "--jobs", "1"],
        "stratified, `standard`": ["benchmarks.gallery.parts:stratified", "--scheme", "stratified"],
        "multinomial, `standard`": [
            "benchmarks.gallery.parts:multinomial",
            "--scheme",
            "multinomial",
        ],
        "systematic, `--only calls.independent`": [*PLAIN, "--only", "calls.independent"],
        "filterpy's residual, `standard`": ["filterpy/residual"],
        "systematic in JAX, `quick`": [*in_jax, *QUICK],
    }
    before = usual_test()
    results = {name: whole_run(words, folder) for name, words in runs.items()}
    usual = (before + usual_test()) / 2
    rows = [
        [
            name,
            verdict,
            f"{seconds:.1f}",
            f"{seconds / usual:.2f}",
            f"{calls:,}",
            f"{peak / 2**20:.0f}",
        ]
        for name, (verdict, seconds, calls, peak) in results.items()
    ]
    columns = ["run", "verdict", "seconds", "over the usual test", "calls", "peak MiB"]
    publish(
        "performance.md",
        "cost",
        table(columns, rows),
        f"The usual test took {usual:.1f} s. {hardware()}",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
