"""The one list of checks behind ``check()``, the command and the pytest plugin."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from ..contract.check import Check
from ..contract.errors import InputError, unknown_name
from ..harness.trial import Trial
from ..properties import (
    association,
    computed,
    invalid_weights,
    invariants,
    ordering,
    rounding,
    state,
    steering,
    unbiased,
)
from ..stats_tests import convergence, dependence, joint_law, likelihood, means, sequence, spread

#: In the order reported.
CHECKS: tuple[Check[Trial], ...] = (
    invariants.valid_output,
    state.stateless,
    unbiased.unbiased,
    joint_law.joint_law,
    invariants.zero_weights,
    invariants.count_bounds,
    invariants.running_totals,
    invariants.no_outliers,
    spread.second_moment,
    rounding.whole_numbers,
    spread.covariance,
    spread.variance_at_most_multinomial,
    association.negative_association,
    means.unbiased_at_scale,
    dependence.independent_slots,
    rounding.float32_limit,
    sequence.independent_calls,
    sequence.no_repeats,
    state.repeatable,
    invariants.input_unchanged,
    invalid_weights.invalid_weights,
    steering.extreme_uniforms,
    computed.computed_means,
    computed.computed_law,
    computed.computed_association,
    ordering.sorted_along_a_curve,
    ordering.fixed_offset,
    convergence.variance_at_each_size,
    convergence.rate,
    likelihood.unbiased_likelihood,
)

#: Needs a subject that has seen little; if it fails, no other finding would reproduce.
FIRST = state.stateless
#: Inputs without a usable answer drop out of the other checks, so this one is never left unsaid.
VITAL = invariants.valid_output
#: These judge the calls that all the others made.
LAST = (
    invariants.zero_weights,
    invariants.count_bounds,
    invariants.running_totals,
    invariants.no_outliers,
    invariants.input_unchanged,
    invariants.valid_output,
)
#: These measure deviations from the right means, so a plain bias would fail them all over again.
NEED_RIGHT_MEANS = (
    spread.second_moment,
    spread.covariance,
    spread.variance_at_most_multinomial,
    means.unbiased_at_scale,
    dependence.independent_slots,
    computed.computed_means,
    computed.computed_law,
    convergence.variance_at_each_size,
    convergence.rate,
)


def matching(patterns: Iterable[str], ids: Iterable[str]) -> set[str]:
    """The ids that these patterns name: ``law.joint``, ``law.*``, or just ``law``."""
    known, found = list(ids), set()
    for pattern in patterns:
        hits = {
            each for each in known if fnmatchcase(each, pattern) or each.startswith(f"{pattern}.")
        }
        if not hits and any(each.endswith(f".{pattern}") for each in known):
            raise InputError(f"Unknown check {pattern!r}; did you mean '*.{pattern}'?")
        if not hits:
            raise unknown_name("check", pattern, known)
        found |= hits
    return found


def selected(only: Iterable[str], skip: Iterable[str]) -> list[Check[Trial]]:
    ids = [check.id for check in CHECKS]
    wanted = (matching(only, ids) or set(ids)) - matching(skip, ids)
    return [check for check in CHECKS if check.id in wanted]


def in_running_order(checks: Iterable[Check[Trial]]) -> list[Check[Trial]]:
    return sorted(checks, key=lambda c: -1 if c is FIRST else LAST.index(c) + 1 if c in LAST else 0)
