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
#: For the first two runs.
ROUNDS = 3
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
    usual, rows = [usual_test()], []
    for k, (name, words) in enumerate(runs.items()):
        results, ratios = [], []
        for _ in range(ROUNDS if k < 2 else 1):
            results.append(whole_run(words, folder))
            # The machine's speed wanders, so each run is set against the tests on either side.
            usual.append(usual_test())
            ratios.append(results[-1][1] / np.mean(usual[-2:]))
        verdicts, seconds, calls, peaks = zip(*results, strict=True)
        spread = f" ({min(ratios):.2f}–{max(ratios):.2f})" * (len(ratios) > 1)
        times = f"{np.median(seconds):.1f}", f"{np.median(ratios):.2f}{spread}"
        rows.append([name, verdicts[0], *times, f"{calls[0]:,}", max(peaks) // 2**20])
    columns = ["run", "verdict", "seconds", "over the usual test", "calls", "peak MiB"]
    publish(
        "performance.md",
        "cost",
        table(columns, rows),
        f"The usual test took {min(usual):.1f} to {max(usual):.1f} s. {hardware()}",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
