"""Find the smallest violation of a rule of single calls, and decide whether it is rounding."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contract.case import Case
from ...contract.report import Finding
from ..claims.confirm import CONFIRMATIONS
from ..findings.wording import violated
from ..judge.budget import Proof
from ..judge.evidence import Null
from ..rules.each_call import Rule, violations_in
from ..rules.violations import Violation
from ..run import pools, supply
from ..run.calls import batch_size
from ..run.trial import Trial, require_answers
from .exploration import explore
from .simplest import cases, generated_samples, simplest

CALLS_AN_EXAMPLE = 16
BISECTIONS = 12
#: A call without a usable answer fails if it recurs more often than this, even through rounding.
RAREST_CRASH = 1e-3
CRASHES = ("valid", "new_weights", "reference")
MOST_RETRIED = 16
HOPELESS_SHORTFALL = 5


def first_violation(trial: Trial, case: Case, calls: int, rule: Rule) -> Violation | None:
    draws = trial.calls.fresh(case, min(calls, batch_size(case)))
    return dict(violations_in(trial.promises, draws)).get(rule)


def shrink_size(trial: Trial, violation: Violation, rule: Rule, smallest: int = 1) -> Violation:
    """The same kind of violation in the same family of weights, at the smallest N found."""
    case = violation.request.case
    sound, faulty = smallest - 1, case.n
    for _ in range(BISECTIONS + faulty.bit_length()):
        if (
            not case.resizable
            or faulty - sound <= max(1, faulty >> BISECTIONS)
            or trial.history.timeouts.exhausted
        ):
            break
        n = min(max(2 * sound, smallest), (sound + faulty) // 2)
        smaller = supply.resized(trial, case, n)
        found = first_violation(trial, smaller, min(CALLS_AN_EXAMPLE, 2**16 // n + 1), rule)
        if found:
            violation, faulty = found, n
        else:
            sound = n
    return violation


def recurs(trial: Trial, violation: Violation, rule: Rule) -> Proof | None:
    """A proof that fresh calls break the rule more often than rounding could explain."""
    case, promises = violation.request.case, trial.promises
    zeros = case.weights == 0
    edges = 1 + (np.count_nonzero(zeros[1:] != zeros[:-1]) if rule == "zero_weights" else 0)
    # An outlier needs a uniform at the very end of its range, not just a sum that has drifted.
    tolerance = promises.tolerance(case) / (case.m if rule == "outliers" else 1)
    explained = 2 * edges * tolerance
    if rule == "optimal":
        explained = promises.band(case)
    elif rule == "reference":
        explained /= case.expected[case.reference or 0]
    if explained >= 1 and rule not in CRASHES:
        return None
    null = Null(0, min(explained, RAREST_CRASH) if rule in CRASHES else explained, 0, 1)
    # Rounding in float32 explains all that is rare, so more calls would seldom prove anything.
    budget = trial.effort.calls(10**6 if null.slack < 1e-6 else 10**5, 50_000)
    most = max(min(budget, trial.effort.calls(2**25, 2**23) // case.size), 16)
    bet, made, calls, seen = trial.bet(null), 0, 1, 0
    while made < most and case not in trial.history.timeouts.fatal:
        draws = trial.calls.fresh(case, calls)
        again = dict(violations_in(promises, draws)).get(rule)
        hits = np.zeros(len(draws.counts) + bool(draws.batch.defect))
        if again:
            hits[again.call] = 1
        if proof := bet.observe(hits):
            return proof
        made, seen = made + calls, seen + bool(again)
        # Far rarer than rounding allows, so more calls would not show it to be commoner.
        if seen + HOPELESS_SHORTFALL < null.slack * made / 2:
            return None
        calls = again.call + 1 if again else min(2 * calls, batch_size(case))
    return None


def _likeliest_to_recur(trial: Trial, seen: Sequence[Violation], rule: Rule) -> list[Violation]:
    """Of violations that rounding could explain, first those that a short retry shows again."""
    distinct = list({each.request.case: each for each in seen}.values())
    spread = distinct[:: len(distinct) // MOST_RETRIED + 1]

    def soon(violation: Violation) -> float:
        again = first_violation(trial, replace(violation.request.case), 64, rule)
        return (again.call + 1) * violation.size if again else math.inf

    return sorted(spread, key=soon)


def judge_rule(trial: Trial, rule: Rule, kept: str) -> Finding:
    """``kept`` is the message if no call of the whole pass has broken the rule."""
    samples = pools.everything(trial)
    explore(trial)
    generated_samples(trial)
    seen = sorted(trial.violations[rule], key=lambda each: (each.size, each.marginal))
    if not seen:
        if rule != "valid":
            require_answers(samples)
        return Finding(verdict="pass", message=kept, method="witnessed")
    found = None
    if seen[0].size <= 64:
        found = simplest(
            trial,
            cases(trial),
            lambda case: first_violation(trial, case, CALLS_AN_EXAMPLE, rule),
            trial.effort.examples,
        )
    found = found or shrink_size(trial, seen[0], rule)
    if not found.marginal:
        return violated(trial, found)
    certain = [each for each in seen if not each.marginal]
    others = [] if certain else _likeliest_to_recur(trial, seen, rule)
    for violation in [found, *others][: CONFIRMATIONS // 2]:
        if proof := recurs(trial, violation, rule):
            return violated(trial, violation, recurs=proof)
    if certain:
        return violated(trial, certain[0])
    aside = "; rounding at an extreme uniform, or at the end of a long sum, could explain this"
    return violated(trial, found, aside)
