"""Find the smallest violation of a rule of single calls, and decide whether it is rounding."""

import math

import numpy as np

from ..contract.case import Case
from ..contract.report import Finding
from .claims import CONFIRMATIONS
from .evidence import Null, log_e_value
from .findings import violated
from .rules import Rule, Violation, violations_in
from .search import cases, simplest
from .trial import Trial, require_answers

CALLS_AN_EXAMPLE = 16
BISECTIONS = 12


def first_violation(trial: Trial, case: Case, calls: int, rule: Rule) -> Violation | None:
    draws = trial.draw(trial.request(case, min(calls, trial.batch_size(case))))
    return dict(violations_in(trial.promises, draws)).get(rule)


def shrink_size(trial: Trial, violation: Violation, rule: Rule, smallest: int = 1) -> Violation:
    """The same kind of violation in the same family of weights, at the smallest N found."""
    case = violation.request.case
    sound, faulty = smallest - 1, case.n
    for _ in range(BISECTIONS + faulty.bit_length()):
        if (
            not case.resizable
            or faulty - sound <= max(1, faulty >> BISECTIONS)
            or trial.timeouts.exhausted
        ):
            break
        n = min(max(2 * sound, smallest), (sound + faulty) // 2)
        found = first_violation(trial, case.resized(n), min(CALLS_AN_EXAMPLE, 2**16 // n + 1), rule)
        if found:
            violation, faulty = found, n
        else:
            sound = n
    return violation


def _recurs(trial: Trial, violation: Violation, rule: Rule) -> bool:
    """Whether fresh calls break the rule more often than rounding at the ends could explain."""
    case, promises = violation.request.case, trial.promises
    zeros = case.weights == 0
    edges = 1 + (np.count_nonzero(zeros[1:] != zeros[:-1]) if rule == "zero_weights" else 0)
    # An outlier needs a uniform at the very end of its range, not just a sum that has drifted.
    tolerance = promises.tolerance(case) / (case.m if rule == "outliers" else 1)
    null = Null(0, 2 * edges * tolerance, 0, 1)
    most = max(min(trial.effort.calls(10**6), trial.effort.calls(2**25) // case.size), 16)
    wealth, made, calls = np.zeros(1), 0, 1
    while made < most and case not in trial.timeouts.fatal:
        draws = trial.draw(trial.request(case, calls))
        again = dict(violations_in(promises, draws)).get(rule)
        hits = np.zeros(len(draws.counts) + bool(draws.batch.defect))
        if again:
            hits[again.call] = 1
        wealth = wealth + null.log_wealth(hits, 1)
        if log_e_value(wealth) >= -math.log(trial.level):
            return True
        made += calls
        calls = again.call + 1 if again else min(2 * calls, trial.batch_size(case))
    return False


def judge_rule(trial: Trial, rule: Rule, kept: str) -> Finding:
    """``kept`` is the message if no call of the whole pass has broken the rule."""
    samples = trial.everything
    found = simplest(
        trial,
        cases(trial),
        lambda case: first_violation(trial, case, CALLS_AN_EXAMPLE, rule),
        trial.effort.examples,
    )
    seen = sorted(trial.violations[rule], key=lambda b: (b.request.case.size, b.marginal))
    if seen and not found:
        found = shrink_size(trial, seen[0], rule)
    if found is None:
        if rule != "valid":
            require_answers(samples)
        return Finding(verdict="pass", message=kept, method="witnessed")
    certain = [violation for violation in seen if not violation.marginal]
    doubtful = {b.request.case: b for b in [found, *seen] if b.marginal}
    if found.marginal:
        # The first that recurs is reported, so each has a confirmation of its own.
        for violation in list(doubtful.values())[: 1 if certain else CONFIRMATIONS // 2]:
            if _recurs(trial, violation, rule):
                return violated(trial, violation)
    if not found.marginal or certain:
        return violated(trial, certain[0] if found.marginal else found)
    aside = "; this did not recur often enough to rule out rounding at an extreme uniform"
    return violated(trial, found, "warn", aside)
