"""Our schemes and Hilbert order beside their peers: ``python -m benchmarks.speed``."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from benchmarks.docs import hardware, publish, table
from benchmarks.environments import ROOT, peer_python

TARGETS = {"systematic": 5, "stratified": 3, "ssp": 3, "multinomial": 2.5, "residual": 2.5}
LIBRARIES = ("ours", "particles", "NumPy", "BlackJAX", "floor")
LACKS = {("NumPy", "ssp"), ("NumPy", "residual"), ("BlackJAX", "ssp")}
POWERS = (5, 9, 13, 17, 20, 24)
Times = dict[str, float]


class Bench:
    """A process for each environment. Only one works at a time."""

    def __init__(self, stack: ExitStack) -> None:
        def start(python: Path | str) -> subprocess.Popen[str]:
            argv = [python, Path(__file__).with_name("timed_calls.py")]
            single = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
            pipe = subprocess.PIPE
            return stack.enter_context(
                subprocess.Popen(argv, stdin=pipe, stdout=pipe, text=True, env=single)
            )

        recent = start(peer_python("recent"))
        self._own = start(sys.executable)
        self._peers = {
            "particles": start(peer_python("particles")),
            "BlackJAX": recent,
            "hilbertsfc": recent,
        }

    def ask(self, measure: str, library: str, *request: object) -> float:
        process = self._peers.get(library, self._own)
        assert process.stdin and process.stdout
        print(json.dumps([measure, library, *request]), file=process.stdin, flush=True)
        return float(process.stdout.readline())

    def race(
        self, libraries: Sequence[str], task: str, n: int, *details: object, rounds: int = 7
    ) -> Times:
        """Nanoseconds a particle: the best of rounds that take the libraries in turn."""
        times = [
            [self.ask("seconds", each, task, n, *details) for each in libraries]
            for _ in range(rounds)
        ]
        return {each: min(row[k] for row in times) / n * 1e9 for k, each in enumerate(libraries)}


def _versus(times: Times, peer: str) -> str:
    return f"{times[peer] / times['ours']:.1f}×" if peer in times else "–"


def _plot(times: dict[tuple[str, int], Times]) -> None:
    figure = Figure((11, 3), layout="constrained")
    for axes, scheme in zip(figure.subplots(1, len(TARGETS), sharey=True), TARGETS, strict=True):
        for k, library in enumerate(LIBRARIES):
            if (library, scheme) not in LACKS:
                values = [times[scheme, power][library] for power in POWERS]
                axes.semilogy(
                    POWERS, values, "os^Dx"[k] + "-", color=f"C{k}", label=library, markersize=4
                )
        axes.set(title=scheme, xlabel="log₂ N", xticks=POWERS)
    figure.axes[0].set_ylabel("ns a particle")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig(ROOT / "docs/images/speed.svg", metadata={"Date": None})


def schemes(bench: Bench) -> None:
    times, rows, limits = {}, [], []
    for scheme, target in TARGETS.items():
        able = [library for library in LIBRARIES if (library, scheme) not in LACKS]
        for power in POWERS:
            # The closest race has rounds of its own, undisturbed by the others' caches and threads.
            times[scheme, power] = bench.race(
                able[2:], scheme, 2**power, "log-normal", rounds=1 if power > 17 else 2
            )
            times[scheme, power] |= bench.race(
                able[:2], scheme, 2**power, "log-normal", rounds=3 if power > 20 else 15
            )
        for power in (13, 20):
            own = times[scheme, power]
            ratios = [_versus(own, peer) for peer in LIBRARIES[1:4]]
            rows.append(
                [
                    scheme,
                    f"2^{power}",
                    f"{own['ours']:.1f}",
                    ratios[0],
                    f"{target}×",
                    *ratios[1:],
                    f"{own['floor']:.1f}",
                ]
            )
        usual = times[scheme, 20]["ours"]
        patterns = [
            bench.race(["ours"], scheme, 2**20, each)["ours"] / usual
            for each in ("equal", "degenerate")
        ]
        arrays = [
            bench.ask("bytes", each, scheme, 2**20, "log-normal") / 2**23 - 1
            for each in LIBRARIES[:2]
        ]
        ratios = [
            f"{value:.2f}" for value in (times[scheme, 24]["ours"] / usual, *patterns, *arrays)
        ]
        limits.append([scheme, _versus(times[scheme, 5], "particles"), *ratios])
    _plot(times)
    speeds = [
        "scheme",
        "N",
        "ours, ns",
        "against particles",
        "aim",
        "NumPy",
        "BlackJAX",
        "floor, ns",
    ]
    costs = [
        "scheme",
        "against particles at N = 32",
        "2^24 over 2^20",
        "equal",
        "degenerate",
        "scratch",
        "particles' scratch",
    ]
    publish("performance.md", "schemes", table(speeds, rows), hardware())
    publish("performance.md", "limits", table(costs, limits))


def curve(bench: Bench) -> None:
    rows = []
    for d, power in ((2, 13), (2, 20), (5, 13), (5, 20)):
        times = bench.race(["ours", "particles"], "order", 2**power, d, rounds=3)
        rows.append(
            [
                f"`hilbert_order`, d = {d}, N = 2^{power}",
                f"{times['ours']:.1f}",
                "particles",
                _versus(times, "particles"),
                "10×",
            ]
        )
    for d, bits in ((2, 16), (2, 32), (3, 10), (3, 21)):
        times = bench.race(["ours", "hilbertsfc"], "keys", 2**20, d, bits, rounds=15)
        rows.append(
            [
                f"`hilbert_index`, d = {d}, {bits} bits",
                f"{times['ours']:.1f}",
                "hilbertsfc",
                _versus(times, "hilbertsfc"),
                "1×",
            ]
        )
    code = "from resampling_oracle import fast; fast.systematic([1.0, 2.0])"
    seconds = min(
        _seconds(lambda: subprocess.run([sys.executable, "-c", code], check=True)) for _ in range(3)
    )
    start = f"A new process imports `fast` and makes its first call in {seconds:.2f} s."
    publish(
        "performance.md",
        "curve",
        table(["call", "ours, ns a point", "peer", "against it", "aim"], rows),
        start,
    )


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


if __name__ == "__main__":
    parts = {"schemes": schemes, "curve": curve}
    with ExitStack() as stack:
        bench = Bench(stack)
        for name in sys.argv[1:] or parts:
            parts[name](bench)
