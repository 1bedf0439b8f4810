"""What a run costs: ``python -m benchmarks.cost``."""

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
from benchmarks.gallery.parts import Floats, Indices, systematic
from resampling_oracle.contract.effort import QUICK
from resampling_oracle.contract.schemes import SCHEMES
from resampling_oracle.harness import plan
from resampling_oracle.harness.promises import Promises
from resampling_oracle.harness.trial import Trial
from resampling_oracle.subjects.reach import reach_python

PLAIN = "benchmarks.gallery.parts:systematic"
RUNS = {
    "systematic, `quick`": (PLAIN, "systematic", "quick"),
    "systematic, `standard`": (PLAIN, "systematic", "standard"),
    "stratified, `standard`": ("benchmarks.gallery.parts:stratified", "stratified", "standard"),
    "multinomial, `standard`": ("benchmarks.gallery.parts:multinomial", "multinomial", "standard"),
    "systematic, `deep`": (PLAIN, "systematic", "deep"),
    "filterpy's residual, `standard`": ("filterpy/residual", "residual", "standard"),
}
CALLS = 40_960
ANSWER = np.array([0, 2, 2, 3])


def idle(weights: Floats, m: int, rng: np.random.Generator) -> Indices:
    return ANSWER


def whole_run(target: str, scheme: str, effort: str) -> list[str]:
    """Wall time, calls, and the peak memory of the command and its workers together."""
    with tempfile.TemporaryDirectory() as folder:
        saved, command = (
            Path(folder, "report.json"),
            Path(sys.executable).with_name("resampling-oracle"),
        )
        options = [
            "--scheme",
            scheme,
            "--effort",
            effort,
            "--json",
            saved,
            "--reproductions",
            folder,
        ]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([command, "check", target, *options], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]))
            time.sleep(0.05)
        seconds, report = time.perf_counter() - start, json.loads(saved.read_text())
    return [report["verdict"], f"{seconds:.1f}", f"{report['calls']:,}", f"{peak / 2**20:.0f}"]


def microseconds_a_call(*targets: object) -> list[float]:
    """Through everything that a check puts a small call through; the best of interleaved rounds."""
    case, best = next(plan.main_cases(free_m=True))[0], [np.inf] * len(targets)
    for _ in range(5):
        for k, target in enumerate(targets):
            with reach_python(target, {}, None, 1) as subject:
                trial = Trial(Promises(subject, SCHEMES["systematic"]), QUICK, 1e-9, 2**20)
                start = time.perf_counter()
                trial.sample(case, CALLS)
                best[k] = min(best[k], (time.perf_counter() - start) / CALLS * 1e6)
    return best


if __name__ == "__main__":
    rows = [[name, *whole_run(*run)] for name, run in RUNS.items()]
    overhead, here, isolated = microseconds_a_call(idle, systematic, PLAIN)
    text = (
        f"Our own overhead is {overhead:.2f} µs a small call, timed "
        "on a function that does nothing. A "
        f"small call of the plain resampler takes {here:.1f} µs "
        f"in process, and {isolated / here:.2f} "
        "times that in a worker."
    )
    publish(
        "performance.md",
        "cost",
        table(["run", "verdict", "seconds", "calls", "peak MiB"], rows),
        text,
        hardware(),
    )
