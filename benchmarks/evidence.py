"""The suite as a detector: ``python -m benchmarks.evidence [gallery] [calibration] [power]``."""

import re
import subprocess
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

from benchmarks.docs import hardware, publish, table
from benchmarks.gallery import EXHIBITS, Exhibit, parts
from resampling_oracle import Report, check, fast
from resampling_oracle.contract.draws import Request
from resampling_oracle.contract.schemes import SCHEMES
from resampling_oracle.harness.families import family
from resampling_oracle.subjects.reach import reach_python
from resampling_oracle.suite import checklist
from resampling_oracle.suite.resampler_run import FALSE_ALARM_BOUND, Run
from resampling_oracle.suite.settings import Settings

USUAL_CALLS, USUAL_ERRORS = 20_000, 5
CALIBRATION_SEEDS, POWER_SEEDS = 200, 100
LOOSE_BOUND = 0.05
SOUND = {
    "multinomial": parts.multinomial,
    "stratified": parts.stratified,
    "systematic": parts.systematic,
    "ssp": fast.ssp,
    "residual": fast.residual,
}


def spread(function: Callable[..., Any], arguments: Iterable[Any]) -> list[Any]:
    return list(Parallel(-1, batch_size=1)(delayed(function)(each) for each in arguments))


def target_of(exhibit: Exhibit) -> str:
    return f"{exhibit.function.__module__}:{exhibit.name}"


def usual_test_objects(exhibit: Exhibit) -> bool:
    """Mean counts on log-normal weights for N = M = 1 to 31, within five standard errors."""
    with reach_python(target_of(exhibit), exhibit.conventions, None, 1) as subject:
        for n in range(1, 32):
            case = family("log-normal weights", n)
            draws = subject.draw(Request(case, USUAL_CALLS, n, timeout=30))
            if draws.batch.defect:
                return True
            error = np.maximum(draws.counts.std(axis=0), 0.05) / USUAL_CALLS**0.5
            biased = np.abs(draws.counts.mean(axis=0) - case.expected) > USUAL_ERRORS * error
            if biased.any() and SCHEMES[exhibit.scheme].unbiased:
                return True
    return False


def reproduces(script: str) -> bool:
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    return done.returncode != 0 and not re.search("NameError|SyntaxError", done.stderr)


def examine(name: str) -> tuple[Report, bool, bool]:
    exhibit = EXHIBITS[name]
    report = check(target_of(exhibit), exhibit.scheme, **exhibit.conventions)
    first = report.with_verdict("fail", "warn")[:1]
    faulty = exhibit.due != "pass"
    return (
        report,
        faulty and usual_test_objects(exhibit),
        all(reproduces(f.reproduction or "") for f in first),
    )


def gallery() -> None:
    faults, sound, catchers, caught, by_usual, broken = [], [], set(), 0, 0, 0
    for exhibit, (report, usual, runs) in zip(
        EXHIBITS.values(), spread(examine, EXHIBITS), strict=True
    ):
        name = f"`{exhibit.name}`{' †' * exhibit.blind}"
        warned = [each.id for each in report.with_verdict("warn")]
        broken += not runs
        if exhibit.due == "pass":
            sound.append([name, exhibit.description, report.verdict, ", ".join(warned)])
            continue
        failed = [each.id for each in report.with_verdict("fail")]
        catchers |= {*failed, *warned}
        # Any exhibit may be silent on invalid weights, so that warning counts only where it is due.
        found = failed or (warned if exhibit.due == "warn" else [])
        caught, by_usual = caught + bool(found), by_usual + usual
        verdict = "fail" if failed else "warn" if found else "**missed**"
        faults.append(
            [name, exhibit.description, verdict, ", ".join(found), "caught" if usual else "missed"]
        )
    idle = [each.id for each in checklist.CHECKS if each.id not in catchers]
    passed = sum(row[2] == "pass" for row in sound)
    summary = (
        f"The suite caught {caught} of {len(faults)} faulty "
        "resamplers, where the usual test caught "
        f"{by_usual}, and passed {passed} of {len(sound)} correct "
        "ones. Checks that caught nothing: "
        f"{', '.join(idle) or 'none'}. Reproductions that did not run: {broken or 'none'}."
    )
    publish(
        "evidence.md",
        "gallery",
        summary,
        table(["faulty", "what is wrong", "verdict", "caught by", "usual test"], faults),
        table(["correct", "what is unusual", "verdict", "warnings"], sound),
        hardware(),
    )


def alarms(job: tuple[int, float]) -> bool:
    seed, bound = job
    scheme = list(SOUND)[seed % len(SOUND)]
    with reach_python(SOUND[scheme], {}, None, 1) as subject:
        settings = Settings(scheme=scheme, seed=seed, effort="quick")
        return Run(subject, settings, false_alarm_bound=bound).report().verdict != "pass"


def _rate(hits: int, tries: int) -> list[str]:
    low, high = binomtest(hits, tries).proportion_ci()
    return [f"{hits} of {tries}", f"{low:.3f} to {high:.3f}"]


def calibration() -> None:
    rows = []
    for k, bound in enumerate((LOOSE_BOUND, FALSE_ALARM_BOUND)):
        seeds = range(k * CALIBRATION_SEEDS, (k + 1) * CALIBRATION_SEEDS)
        rows.append(
            [
                f"{bound:g}",
                *_rate(sum(spread(alarms, [(seed, bound) for seed in seeds])), len(seeds)),
            ]
        )
    publish(
        "evidence.md", "calibration", table(["budget", "runs that failed", "95% interval"], rows)
    )


def _means_only(function: Callable[..., Any], effort: str, seed: int) -> Report:
    return check(
        function, "systematic", effort=effort, seed=seed, only=["offspring.unbiased"], max_size=32
    )


def catches(job: tuple[str, float, int]) -> bool:
    effort, bias, seed = job

    def planted(weights: parts.Floats, m: int, rng: np.random.Generator) -> parts.Indices:
        # On one main input only, so that no other input can help. Particle 4 is a near-fair coin.
        if len(weights) == 5 and m == 3 and abs(weights[0] - 9 / 23) < 1e-12:
            weights = weights + np.array([-1, 0, 0, 0, 1]) * bias / m
        return fast.systematic(weights, m, rng)

    return _means_only(planted, effort, seed).verdict == "fail"


def power() -> None:
    rows = []
    for effort in ("quick", "standard"):
        stated = _means_only(fast.systematic, effort, 0).detectable_bias or 0
        hits = spread(catches, [(effort, stated, seed) for seed in range(POWER_SEEDS)])
        rows.append([f"`{effort}`", f"{stated:.4f}", *_rate(sum(hits), POWER_SEEDS)])
    publish(
        "evidence.md", "power", table(["effort", "stated bias", "caught", "95% interval"], rows)
    )


if __name__ == "__main__":
    sections = {"gallery": gallery, "calibration": calibration, "power": power}
    for section in sys.argv[1:] or sections:
        sections[section]()
