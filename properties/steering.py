"""Plant the subject's uniforms, to reach faults that sampling never would."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..contract.case import Case, Floats, Integers, literal
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.families import family
from ..harness.findings import breached
from ..harness.rules import Breach, breaches_in
from ..harness.trial import Trial

LAST_UNIFORM = 1 - 2.0**-53
EXTREMES = {LAST_UNIFORM: "1 − 2^−53", 0.0: "0", 2.0**-53: "2^−53"}
#: A Mersenne Twister holds 312 doubles; some are left random, so that a rejection loop ends.
MOST_PLANTED = 280


def planted_count(case: Case) -> int:
    """Enough uniforms for any scheme, with a few to spare."""
    return min(2 * case.size + 4, MOST_PLANTED)


def steered_counts(trial: Trial, case: Case, uniforms: Floats) -> Integers | None:
    """The counts for each row of uniforms, or None if any call gave no usable answer."""
    size, parts = trial.batch_size(case), []
    for start in range(0, len(uniforms), size):
        rows = uniforms[start : start + size]
        draws = trial.draw(trial.request(case, len(rows), rows))
        if draws.batch.defect:
            return None
        parts.append(draws.counts)
    return np.concatenate(parts)


def steered_breach(trial: Trial, case: Case, uniforms: Floats) -> Breach | None:
    """A breach that some row of uniforms brings about, as a request for that call alone."""
    draws = trial.draw(trial.request(case, len(uniforms), uniforms))
    for rule, breach in breaches_in(trial.promises, draws):
        if breach.defect and breach.defect.fatal:
            return breach if len(uniforms) == 1 else None
        alone = trial.draw(trial.request(case, 1, uniforms[breach.call][None]))
        if rule != "unchanged" and (again := dict(breaches_in(trial.promises, alone)).get(rule)):
            return again
    return None


def _obeys(trial: Trial) -> bool:
    """Whether the counts follow the planted uniforms, and move little when they move little."""
    case = Case(literal([3, 4, 6, 7]), 4)
    random = np.random.default_rng(trial.ledger.fresh_seed())
    uniforms = random.random((64, 64)) * (1 - 2**-14)
    first, nudged = (steered_counts(trial, case, uniforms + nudge) for nudge in (0, 2**-14))
    return first is not None and nudged is not None and (first == nudged).all(axis=1).mean() > 0.9


def require_steering(trial: Trial) -> None:
    if not trial.subject.profile.steerable or not trial.shared(_obeys):
        raise CannotCheckError("The resampler's uniforms cannot be steered.")


def _extreme_cases(trial: Trial) -> Iterator[Case]:
    for weights in ([1, 1], [0, 1], [1, 0], [1], [1, 2], [1, 0, 1], [0, 1, 2, 0], [3, 4, 6, 7]):
        yield Case(literal(weights), len(weights))
        if trial.promises.free_m:
            yield from (Case(literal(weights), m) for m in (1, 2 * len(weights) + 1))
    labels = ("equal weights", "zeros at both ends", "trailing zeros", "log-normal weights")
    for n in (6, 7, 10, 13, 49, 100, 1025)[: trial.effort.calls(7, 3)]:
        yield from (family(label, n) for label in labels)


def _plantings(trial: Trial, case: Case) -> Iterator[tuple[int, float]]:
    """One uniform at a time: several extremes at once would be too unlikely to matter."""
    count = planted_count(case)
    places = {0, 1, case.m - 2, case.m - 1, case.m, 2 * case.m - 2, 2 * case.m - 1}
    totals = case.expected.cumsum()[:4]
    edges = {*(totals % 1), *(totals / case.m)}
    boundaries = {np.nextafter(edge, side) for edge in edges for side in (0, edge, 1)}
    for u in [*EXTREMES, *sorted(float(u) for u in boundaries if 0 < u < 1)]:
        for place in range(count) if case.size <= 4 else sorted(places & set(range(count))):
            yield place, u


@defines_check(
    "steered.extremes",
    "A search that trusts the last running sum to be exactly 1, or that compares with >= where > "
    "is meant.",
)
def extreme_uniforms(trial: Trial) -> Finding:
    require_steering(trial)
    random, calls = np.random.default_rng(trial.ledger.fresh_seed()), 0
    for case in filter(trial.allows, _extreme_cases(trial)):
        plantings = list(_plantings(trial, case))
        # Two decimals, so that a reproduction can be read; the 5 keeps them off the boundaries.
        uniforms = (random.integers(0, 100, (len(plantings), planted_count(case))) * 10 + 5) / 1000
        ordinary = uniforms.copy()
        for row, (place, u) in zip(uniforms, plantings, strict=True):
            row[place] = u
        calls += len(uniforms)
        # A fault that ordinary uniforms reach belongs to another check.
        if steered_breach(trial, case, ordinary) or case in trial.ledger.fatal:
            continue
        if breach := _first_to_breach(trial, case, uniforms):
            return _warning(trial, breach, dict(zip(map(bytes, uniforms), plantings, strict=True)))
    message = f"{calls:,} extreme and boundary uniforms did no harm"
    return Finding(verdict="pass", message=message, method="witnessed")


def _first_to_breach(trial: Trial, case: Case, uniforms: Floats) -> Breach | None:
    breach = steered_breach(trial, case, uniforms)
    # A crash does not say which call it was, so go again one by one.
    if trial.ledger.forgive(case):
        singles = (steered_breach(trial, case, row[None]) for row in uniforms)
        breach = next(filter(None, singles), None)
        trial.ledger.forgive(case)
    return breach


def _warning(trial: Trial, breach: Breach, plantings: dict[bytes, tuple[int, float]]) -> Finding:
    place, u = plantings[bytes(np.asarray(breach.request.uniforms)[0])]
    finding = breached(trial, breach, "warn", f" at u = {EXTREMES.get(u, repr(u))}")
    return replace(finding, details={**finding.details, "uniform": f"number {place + 1} is {u!r}"})
