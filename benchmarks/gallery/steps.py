"""Whole steps: conditional ones, those that return weights, and those with an ESS trigger."""

from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.parts import (
    Floats,
    Indices,
    completed,
    multinomial,
    pick,
    stratified,
    sure_copies,
    systematic,
)
from benchmarks.gallery.registry import correct, faulty

Weighted = tuple[Indices, Floats]


def _comb_through(
    w: Floats, m: int, rng: Generator, parent: int, jitter: bool
) -> tuple[Indices, int]:
    """Strata with one position on the parent's own interval, and that position's slot."""
    position = m * (w[:parent].sum() + w[parent] * rng.random()) / w.sum()
    slot = min(int(position), m - 1)
    offsets = rng.random(m) if jitter else position - slot
    chosen = pick(w, (np.arange(m) + offsets) / m)
    chosen[slot] = parent
    return chosen, slot


@correct("multinomial")
def reference_plus_draws(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """The reference, then M − 1 independent draws."""
    return np.append(reference, multinomial(w, m - 1, rng))


@correct("systematic")
def comb_turned_to_its_slot(
    w: Floats, m: int, rng: Generator, reference: int, slot: int
) -> Indices:
    """Conditional systematic, rotated to put the reference in a given slot."""
    chosen, own = _comb_through(w, m, rng, reference, jitter=False)
    return np.roll(chosen, slot - own)


@correct("systematic", conditional="last", m_equals_n=True)
def comb_through_the_last(w: Floats, m: int, rng: Generator) -> Indices:
    """Conditional systematic, where the last particle is the reference and keeps its slot."""
    chosen, own = _comb_through(w, m, rng, len(w) - 1, jitter=False)
    return np.roll(chosen, m - 1 - own)


@correct("stratified")
def strata_with_a_floating_slot(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """Conditional stratified, which leaves the reference in whichever stratum it falls."""
    return _comb_through(w, m, rng, reference, jitter=True)[0]


@correct(None, conditional="free")
def free_draws_of_a_comb(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """Conditional systematic, returning only the M − 1 free draws."""
    return np.delete(*_comb_through(w, m, rng, reference, jitter=False))


@faulty("multinomial", conditional="first")
def overwrites_the_first_sorted_draw(w: Floats, m: int, rng: Generator) -> Indices:
    """Overwrites slot 0 of sorted multinomial draws."""
    return np.append(0, np.sort(multinomial(w, m, rng))[1:])


@faulty(None)
def comb_of_one_fewer(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """M − 1 systematic draws plus the reference, whose means are those of a right step."""
    return np.append(reference, systematic(w, m - 1, rng) if m > 1 else []).astype(int)


@faulty("residual")
def overwrites_a_sure_copy(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """Residual resampling, then overwrites slot 0."""
    return np.append(reference, completed(*sure_copies(w, m), m, rng)[1:])


@faulty("multinomial")
def sorts_after_pinning(w: Floats, m: int, rng: Generator, reference: int, slot: int) -> Indices:
    """Puts the reference in its slot, and then sorts."""
    return np.sort(reference_plus_draws(w, m, rng, reference))


@faulty("stratified", "warn")
def strata_pinned_to_the_front(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """Conditional stratified with the right counts, but the reference always in slot 0."""
    chosen, own = _comb_through(w, m, rng, reference, jitter=True)
    return np.roll(chosen, -own)


@faulty("systematic")
def conditions_only_when_small(w: Floats, m: int, rng: Generator, reference: int) -> Indices:
    """Past 50 particles, draws plainly, and swaps the reference in only if it is missing."""
    if len(w) <= 50:
        return _comb_through(w, m, rng, reference, jitter=False)[0]
    chosen = systematic(w, m, rng)
    chosen[rng.integers(m) if reference not in chosen else []] = reference
    return chosen


def _soft(w: Floats, m: int, rng: Generator) -> Weighted:
    q = w / 2 + 0.5 / len(w)
    chosen = multinomial(q, m, rng)
    return chosen, (w / q)[chosen] / m


@correct(None)
def soft(w: Floats, m: int, rng: Generator) -> Weighted:
    """Draws from a mixture with equal weights, and corrects the weights for it."""
    return _soft(w, m, rng)


@correct(None)
def branching(w: Floats, m: int, rng: Generator) -> Weighted:
    """Rounds each M·w up or down by itself, so that the number of offspring is random."""
    chosen = np.repeat(np.arange(len(w)), (m * w + rng.random(len(w))).astype(int))
    return chosen, np.full(len(chosen), 1 / m)


@correct(None, m_equals_n=True)
def skips_on_a_coin(w: Floats, m: int, rng: Generator) -> Weighted:
    """Keeps the particles and their weights in half of its calls."""
    return (
        (np.arange(m), w.copy())
        if rng.random() < 0.5
        else (stratified(w, m, rng), np.full(m, 1 / m))
    )


@faulty(None, "warn")
def soft_and_renormalised(w: Floats, m: int, rng: Generator) -> Weighted:
    """Soft resampling, with the new weights divided by their sum."""
    chosen, weights = _soft(w, m, rng)
    return chosen, weights / (weights.sum() or 1)


@faulty(None)
def soft_without_its_correction(w: Floats, m: int, rng: Generator) -> Weighted:
    """Soft resampling that keeps the old weights, and does not divide by the mixture."""
    chosen, _ = _soft(w, m, rng)
    return chosen, w[chosen]


@faulty(None, m_equals_n=True)
def resets_on_a_skip(w: Floats, m: int, rng: Generator) -> Weighted:
    """Resets the weights even when a healthy ESS makes it skip."""
    return (np.arange(m) if 2 / (w @ w) > m else systematic(w, m, rng)), np.full(m, 1 / m)


@faulty(None, "warn", m_equals_n=True)
def ones_after_resampling(w: Floats, m: int, rng: Generator) -> Weighted:
    """Leaves weights that sum to 1 after a skip, and to N after resampling."""
    return (np.arange(m), w.copy()) if 2 / (w @ w) > m else (systematic(w, m, rng), np.ones(m))


@faulty("systematic")
def keeps_the_old_weights(w: Floats, m: int, rng: Generator) -> Weighted:
    """Copies the old weights along with the particles."""
    chosen = systematic(w, m, rng)
    return chosen, w[chosen] / w[chosen].sum()


@faulty(None)
def tempered_with_zero_over_zero(w: Floats, m: int, rng: Generator) -> Weighted:
    """Draws from √w with a floor, and divides by √w without it."""
    chosen = multinomial(q := np.sqrt(w) + 0.01, m, rng)
    return chosen, (w * q.sum() / np.where(w > 0, q, 0))[chosen] / m


def _optimal(w: Floats, m: int, rng: Generator, sweeps: int) -> Weighted:
    live, heavy = np.flatnonzero(w), np.zeros(len(w), bool)
    if len(live) <= m:
        return live, w[live]
    level = 1 / m
    for _ in range(sweeps):
        before, heavy = heavy, heavy | (w >= level)
        heavy[np.argsort(-w)[m - 1 :]] = False
        if (before == heavy).all():
            break
        level = w[~heavy].sum() / (m - heavy.sum())
    light = np.flatnonzero(~heavy)[systematic(w[~heavy], m - heavy.sum(), rng)]
    return np.append(np.flatnonzero(heavy), light), np.append(w[heavy], np.full(len(light), level))


@faulty("optimal")
def optimal_in_one_sweep(w: Floats, m: int, rng: Generator) -> Weighted:
    """Fearnhead and Clifford's scheme, with its threshold left after one sweep."""
    return _optimal(w, m, rng, 1)


def _triggered(logs: Floats, rng: Generator, threshold: float) -> tuple[Indices, Any]:
    w, n = np.exp(logs - logs.max()), len(logs)
    if w.sum() ** 2 / (w @ w) >= threshold * n:
        return np.arange(n), logs.copy()
    return stratified(w, n, rng), np.full(n, logs.max() + np.log(w.mean()))


@correct("stratified", weights="log", ess_threshold=0.5)
def triggered_in_logs(w: Floats, rng: Generator) -> Weighted:
    """Resamples below half the ESS, and keeps the total weight, all in logarithms."""
    return _triggered(w, rng, 0.5)


@correct("stratified", weights="log", ess_threshold=0.3)
def triggered_with_indices_alone(w: Floats, rng: Generator) -> Indices:
    """Returns each particle once above its threshold, and no weights."""
    return _triggered(w, rng, 0.3)[0]


@faulty("stratified", weights="log", ess_threshold=0.5)
def triggers_late(w: Floats, rng: Generator) -> Weighted:
    """Declares a threshold of 0.5, and uses 0.48."""
    return _triggered(w, rng, 0.48)


@faulty("stratified", weights="log", ess_threshold=0.5)
def triggers_early(w: Floats, rng: Generator) -> Weighted:
    """Declares a threshold of 0.5, and uses 0.52."""
    return _triggered(w, rng, 0.52)
