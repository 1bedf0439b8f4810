"""Where rounding costs a promise: whole-number expectations, and float32 at large N."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..contract.case import Case
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness import plan
from ..harness.claims import Claim, Lead, doubt, settle
from ..harness.evidence import Null
from ..harness.families import WHOLE_NUMBERS, family
from ..harness.findings import breached, refuted
from ..harness.rules import breaches_in
from ..harness.trial import Trial, require_answers
from .invariants import shrink_size


def _whole_number_cases(trial: Trial) -> Iterator[Case]:
    for n in range(1, min(trial.effort.calls(200, 64), 1000)):
        yield family("equal weights", n)
        uneven = Case(WHOLE_NUMBERS.format(n=n), n, label="whole-number expectations")
        total = int(uneven.weights.sum())
        if trial.promises.free_m and n <= 24:
            yield from (replace(uneven, m=total), family("equal weights", n, 3 * n))
        elif total == n:
            yield uneven
    # A constant that guards a division matters more as the weights get smaller.
    yield from (family("equal weights", n) for n in (1024, 4096, 2**14))


@defines_check(
    "offspring.whole_numbers",
    "M·w falls just short of a whole number in floats, as 49 * (1 / 49) does, and its floor is "
    "one too low. Nudge it up by a few ε first.",
)
def whole_numbers(trial: Trial) -> Finding:
    scheme = trial.promises.scheme
    exact = scheme is not None and (scheme.count_bound or scheme.draws == "survival")
    leads: list[Lead] = []
    tried = []
    # Sampled under any scheme, since these inputs also break the rules of single calls.
    for case in _whole_number_cases(trial):
        if (
            trial.ledger.worn_out
            or not trial.allows(case)
            or not (sample := trial.sample(case, 12))
        ):
            continue
        if not (scheme and exact) or not (scheme.count_bound or np.ptp(case.weights) == 0):
            continue
        tried.append(case)
        if (band := trial.promises.band(case)) < 0.5 and (
            sample.counts != case.expected.round()
        ).any():
            message = "every M·w is a whole number, yet the counts differ from it"
            source = "(counts.T != expected.round()).any(axis=-1)"
            claim = Claim(case, source, Null(0, band, 0, 1), message, None, "as a share of calls")
            leads += doubt(trial, claim, sample, 2)
    trial.promises.require(exact, "exact counts where M·w is a whole number")
    if refutation := settle(trial, leads):
        # Either floor is a fair reading of the floats, so with sure copies this is rounding.
        sure = trial.promises.declared().sure_copies
        return refuted(trial, refutation, verdict="warn" if sure else "fail")
    message = f"whole-number expectations were met exactly, on {len(require_answers(tried))} inputs"
    return Finding(verdict="pass", message=message, method="sampled")


def judged_up_to(trial: Trial) -> int:
    """The largest N = M at which rounding is still allowed only a fraction of an offspring."""
    low, high = 1, 2**13
    while high - low > 1:
        n = (low + high) // 2
        low, high = (
            (n, high) if trial.promises.judges(family("log-normal weights", n)) else (low, n)
        )
    return low


@defines_check(
    "scale.float32",
    "Running sums in float32 run out of bits, or a uniform of exactly 0, which float32 gives "
    "once in 2^23 draws, is mishandled. Work in float64.",
)
def float32_limit(trial: Trial) -> Finding:
    if trial.subject.conventions.dtype != "float32":
        raise CannotCheckError("The resampler was not declared float32.")
    limit, reached = judged_up_to(trial), []
    entries = sorted(plan.large_cases(free_m=False), key=lambda entry: entry[0].size)
    for case, calls in entries:
        if trial.promises.judges(case) or not trial.affords(case) or trial.ledger.worn_out:
            continue
        request = trial.request(case, min(trial.effort.calls(calls), trial.batch_size(case)))
        for rule, breach in breaches_in(trial.promises, trial.draw(request)):
            smallest = shrink_size(trial, breach, rule, smallest=limit + 1)
            finding = breached(trial, smallest, "warn")
            lead = f"judged up to N = {limit:,}, and stops being right by N = "
            return replace(finding, message=f"{lead}{smallest.request.case.n:,}: {finding.message}")
        reached.append(case.n)
    message = (
        f"judged up to N = {limit:,}; past that only single calls can be judged, and none was "
        f"wrong up to N = {require_answers(reached)[-1]:,}"
    )
    return Finding(verdict="pass", message=message, method="witnessed")
