"""Sound resamplers that a model wrote without sight of the checks: the third set."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.gallery.registry import correct

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]

_BELOW_ONE = float(np.nextafter(1.0, 0.0))
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_MEMO: dict[str, Floats] = {}


def _cdf(weights: Floats) -> Floats:
    total = weights.cumsum(dtype=np.float64)
    return total / total[-1]


def _locate(cdf: Floats, positions: Floats) -> Ints:
    return cdf.searchsorted(np.minimum(positions, _BELOW_ONE), side="right")


def _multinomial(weights: Floats, m: int, rng: Generator) -> Ints:
    return _locate(_cdf(weights), np.sort(rng.random(m)))


def _expand(counts: Ints) -> Ints:
    return np.arange(counts.size).repeat(counts)


# Named schemes that return ancestors.


@correct("multinomial", output="counts")
def poisson_brood_trimmed_or_topped_up(weights: Floats, m: int, rng: Generator) -> Ints:
    """Draws Poisson counts, then drops offspring at random or adds fresh draws to reach M."""
    brood = _expand(rng.poisson(m * weights))
    if brood.size > m:
        brood = rng.permutation(brood)[:m]
    else:
        brood = np.concatenate((brood, _multinomial(weights, m - brood.size, rng)))
    return np.bincount(brood, minlength=weights.size)


@correct("stratified", weights="log", output="one-based")
def only_contested_strata_get_uniforms(weights: Floats, m: int, rng: Generator) -> Ints:
    """Draws a uniform only where a boundary cuts a stratum, and lists ancestors backwards."""
    edges = m * _cdf(np.exp(weights - weights.max()))
    below = edges.astype(np.int64)
    cut = np.flatnonzero(edges > below)
    if cut.size:
        strata = below[cut]
        rank = np.concatenate(([0], (strata[1:] != strata[:-1]).cumsum()))
        below[cut] += rng.random(rank[-1] + 1)[rank] < edges[cut] - strata
    counts = below - np.concatenate(([0], below[:-1]))
    return _expand(counts)[::-1] + 1


@correct("ssp")
def all_duels_settled_at_once_again(weights: Floats, m: int, rng: Generator) -> Ints:
    """Settles every duel in parallel, since the stakes do not depend on who won before."""
    shares = m * (weights / weights.sum())
    counts = shares.astype(np.int64)
    fractions = shares - counts
    running = fractions.cumsum()
    level = np.floor(running)
    held, new = (running - level)[:-1], fractions[1:]
    overflow = level[1:] > level[:-1]
    u = rng.random(new.size)
    handover = np.where(overflow, u * (2.0 - held - new) < 1.0 - new, u * (held + new) < new)
    newcomer = np.arange(1, weights.size)
    holder = np.maximum.accumulate(np.concatenate(([0], newcomer * handover)))
    counts[np.where(handover, holder[:-1], newcomer)[overflow]] += 1
    counts[holder[-1]] += m - counts.sum()
    return _expand(counts)


@correct("killing", weights="log-normalised", m_equals_n=True)
def exponential_clocks_decide_who_dies(weights: Floats, m: int, rng: Generator) -> Ints:
    """Kills a particle when an exponential clock falls short of its log-gap to the best."""
    gap = weights.max() - weights
    ancestors = np.arange(m)
    killed = np.flatnonzero(rng.standard_exponential(m) < gap)
    if killed.size:
        ancestors[rng.permutation(killed)] = _multinomial(np.exp(-gap), killed.size, rng)
    return ancestors


# Whole steps of named schemes.


@correct("stratified", conditional="given")
def reference_overwrites_a_chosen_stratum(
    weights: Floats, m: int, rng: Generator, reference: int
) -> Ints:
    """Resamples as usual, then overwrites a stratum chosen by its overlap with the reference."""
    cdf = _cdf(weights)
    ancestors = _locate(cdf, (np.arange(m) + rng.random(m)) / m)
    low = cdf[reference - 1] if reference else 0.0
    anchor = low + rng.random() * (cdf[reference] - low)
    ancestors[min(int(m * anchor), m - 1)] = reference
    return ancestors


@correct("systematic", ess_threshold=0.75, weights="log")
def variance_trigger_with_backward_comb(weights: Floats, rng: Generator) -> tuple[Ints, Floats]:
    """Triggers on the weights' variance, combs from the far end and shuffles even when idle."""
    n = weights.size
    shifted = weights - weights.max()
    linear = np.exp(shifted)
    total = linear.sum()
    order = rng.permutation(n)
    # ESS < 3N/4 exactly when the squared coefficient of variation exceeds 1/3.
    if 3.0 * (n * (linear @ linear) - total**2) <= total**2:
        return order, shifted[order]
    backwards = _locate(_cdf(linear[::-1]), (np.arange(n) + rng.random()) / n)
    return n - 1 - backwards[order], np.full(n, math.log(total / n))


# No scheme named.


@correct(None, dtype="float32", weights="unnormalised", output="counts")
def quotas_rounded_down_a_tree(weights: Floats, m: int, rng: Generator) -> Ints:
    """Splits the quota down a tree of index residues, rounding at random at each node."""
    level = np.zeros(1 << (weights.size - 1).bit_length())
    level[: weights.size] = weights
    splits = []
    while level.size > 1:
        half = level.size // 2
        left = level[:half]
        level = left + level[half:]
        splits.append(left / np.where(level > 0.0, level, 1.0))
    counts = np.array([m])
    for split in reversed(splits):
        share = counts * split
        taken = share.astype(np.int64)
        taken += rng.random(share.size) < share - taken
        counts = np.concatenate((taken, counts - taken))
    return counts[: weights.size]


@correct(None)
def few_draws_copied_in_bulk(weights: Floats, m: int, rng: Generator) -> Ints:
    """Draws about sqrt(M) parents and repeats them: far noisier than multinomial, yet unbiased."""
    parents = _locate(_cdf(weights), rng.random(math.isqrt(m)))
    return parents[np.arange(m) % parents.size]


@correct(None, weights="unnormalised")
def mirrored_pairs_on_remembered_table(weights: Floats, m: int, rng: Generator) -> Ints:
    """Draws antithetic pairs, and keeps its CDF between calls while the weights are identical."""
    if "weights" not in _MEMO or not np.array_equal(weights, _MEMO["weights"]):
        _MEMO.update(weights=weights.copy(), cdf=_cdf(weights / weights.max()))
    u = rng.random((m + 1) // 2)
    return _locate(_MEMO["cdf"], np.sort(np.concatenate((u, 1.0 - u))[:m]))


@correct(None)
def golden_ratio_steps_from_one_uniform(weights: Floats, m: int, rng: Generator) -> Ints:
    """Steps round the circle by the golden ratio, so one uniform fixes every uneven position."""
    lattice = (np.arange(m) * _GOLDEN) % 1.0
    return _locate(_cdf(weights), np.sort((lattice + rng.random()) % 1.0))


# Whole steps with no scheme named.


@correct(None)
def roulette_below_and_splitting_above(
    weights: Floats, m: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Splits heavy particles and gambles light ones, so the size and total weight both vary."""
    cutoff = min(1.0 / m, weights.max())
    shares = weights / cutoff
    counts = np.where(shares >= 1.0, shares, rng.random(weights.size) < shares).astype(np.int64)
    ancestors = _expand(counts)
    return ancestors, np.maximum(weights[ancestors], cutoff) / counts[ancestors]


@correct(None, weights="log")
def randomly_tempered_proposal_with_correction(
    weights: Floats, m: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Draws from a random power of the weights and corrects without renormalising."""
    power = 0.5 + 0.5 * rng.random()
    shifted = weights - weights.max()
    proposal = np.exp(power * shifted)
    ancestors = _locate(_cdf(proposal), (np.arange(m) + rng.random(m)) / m)
    return ancestors, (1.0 - power) * shifted[ancestors] + math.log(proposal.sum() / m)
