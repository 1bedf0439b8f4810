"""Checks of the rules that every single call must keep.

They run after the statistical checks, because every call made for those is held to the rules too.
"""

import math
from dataclasses import replace

import numpy as np

from ..contract.case import Case
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.claims import CONFIRMATIONS
from ..harness.evidence import Null, log_e_value
from ..harness.findings import breached
from ..harness.rules import Breach, Rule, breaches_in
from ..harness.search import cases, simplest
from ..harness.trial import Trial, require_answers

CALLS_AN_EXAMPLE = 16
BISECTIONS = 12


def first_breach(trial: Trial, case: Case, calls: int, rule: Rule) -> Breach | None:
    draws = trial.draw(trial.request(case, min(calls, trial.batch_size(case))))
    return dict(breaches_in(trial.promises, draws)).get(rule)


def shrink_size(trial: Trial, breach: Breach, rule: Rule, smallest: int = 1) -> Breach:
    """The same kind of breach in the same family of weights, at as small an N as can be found."""
    resize, sound, faulty = breach.request.case.resize, smallest - 1, breach.request.case.n
    for _ in range(BISECTIONS + faulty.bit_length()):
        if (
            resize is None
            or faulty - sound <= max(1, faulty >> BISECTIONS)
            or trial.ledger.worn_out
        ):
            break
        n = min(max(2 * sound, smallest), (sound + faulty) // 2)
        found = first_breach(trial, resize(n), min(CALLS_AN_EXAMPLE, 2**16 // n + 1), rule)
        if found:
            breach, faulty = found, n
        else:
            sound = n
    return breach


def _recurs(trial: Trial, breach: Breach, rule: Rule) -> bool:
    """Whether fresh calls breach the rule more often than rounding at the ends could explain."""
    case, promises = breach.request.case, trial.promises
    zeros = case.weights == 0
    edges = 1 + (np.count_nonzero(zeros[1:] != zeros[:-1]) if rule == "zero_weights" else 0)
    # An outlier needs a uniform at the very end of its range, not just a sum that has drifted.
    tolerance = promises.tolerance(case) / (case.m if rule == "outliers" else 1)
    null = Null(0, 2 * edges * tolerance, 0, 1)
    most = max(min(trial.effort.calls(10**6), trial.effort.calls(2**25) // case.size), 16)
    wealth, made, calls = np.zeros(1), 0, 1
    while made < most and case not in trial.ledger.fatal:
        draws = trial.draw(trial.request(case, calls))
        again = dict(breaches_in(promises, draws)).get(rule)
        hits = np.zeros(len(draws.counts) + bool(draws.batch.defect))
        if again:
            hits[again.call] = 1
        wealth = wealth + null.log_wealth(hits, 1)
        if log_e_value(wealth) >= -math.log(trial.level):
            return True
        made += calls
        calls = again.call + 1 if again else min(2 * calls, trial.batch_size(case))
    return False


def _judge(trial: Trial, rule: Rule, kept: str) -> Finding:
    samples = trial.everything
    found = simplest(
        trial,
        cases(trial),
        lambda case: first_breach(trial, case, CALLS_AN_EXAMPLE, rule),
        trial.effort.examples,
    )
    seen = sorted(trial.breaches[rule], key=lambda b: (b.request.case.size, b.marginal))
    if seen and not found:
        found = shrink_size(trial, seen[0], rule)
    if found is None:
        if rule != "valid":
            require_answers(samples)
        return Finding(verdict="pass", message=kept, method="witnessed")
    certain = [breach for breach in seen if not breach.marginal]
    doubtful = {b.request.case: b for b in [found, *seen] if b.marginal}
    if found.marginal:
        # The first that recurs is reported, so each has a confirmation of its own.
        for breach in list(doubtful.values())[: 1 if certain else CONFIRMATIONS // 2]:
            if _recurs(trial, breach, rule):
                return breached(trial, breach)
    if not found.marginal or certain:
        return breached(trial, certain[0] if found.marginal else found)
    aside = "; this did not recur often enough to rule out rounding at an extreme uniform"
    return breached(trial, found, "warn", aside)


@defines_check(
    "output.valid", "A search that runs off the end, N used for M, or an unhandled special case."
)
def valid_output(trial: Trial) -> Finding:
    finding = _judge(trial, "valid", "every call gave M offspring, all in range")
    sizes = f", up to N = {trial.ledger.largest_n:,}"
    return replace(finding, message=finding.message + sizes * (finding.verdict == "pass"))


@defines_check(
    "output.zero_weights",
    "An index that is off by one or clipped, or a floor put under the weights.",
)
def zero_weights(trial: Trial) -> Finding:
    return _judge(trial, "zero_weights", "no particle of weight zero was ever chosen")


@defines_check("input.unchanged", "An operation in place, such as `weights /= weights.sum()`.")
def input_unchanged(trial: Trial) -> Finding:
    if not trial.subject.profile.shares_memory:
        raise CannotCheckError("The program gets its own copy of the weights.")
    return _judge(trial, "unchanged", "the weights were left as they were")


@defines_check(
    "offspring.bounds",
    "Another scheme under this one's name, or running sums kept in too narrow a type.",
)
def count_bounds(trial: Trial) -> Finding:
    bound = trial.promises.declared().count_bound
    trial.promises.require(bound, "a bound on each count")
    words = {
        "floor-or-ceiling": "the floor or the ceiling of",
        "within-two": "within 2 of",
        "at-least-floor": "at least the floor of",
    }
    return _judge(trial, "bounds", f"every count was {words[bound or '']} M·w")


@defines_check(
    "offspring.running_totals",
    "Particles visited in another order, an offset drawn more than once, or sums that drift.",
)
def running_totals(trial: Trial) -> Finding:
    trial.promises.require(trial.promises.declared().tight_totals, "tight running totals")
    if not any(trial.promises.order_source(sample.case) for sample in require_answers(trial.small)):
        raise CannotCheckError("The order in which the particles are visited is unknown.")
    kept = "along the order visited, the two distributions were always within 1/M"
    return _judge(trial, "running_totals", kept)


@defines_check(
    "offspring.outliers", "A rare branch, such as a fallback that gives one particle everything."
)
def no_outliers(trial: Trial) -> Finding:
    trial.promises.require(trial.promises.declared().unbiased, "a random law")
    return _judge(trial, "outliers", "no count in any call was wildly far from its mean")
