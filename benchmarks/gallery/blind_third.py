"""Faulty resamplers that a model wrote without sight of the checks: the third set."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.gallery.registry import faulty

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]

_BELOW_ONE = float(np.nextafter(1.0, 0.0))
_TABLE: dict[str, Floats] = {}
_POOL: dict[str, Any] = {}


def _cdf(weights: Floats) -> Floats:
    total = weights.cumsum(dtype=np.float64)
    return total / total[-1]


def _locate(cdf: Floats, positions: Floats) -> Ints:
    return cdf.searchsorted(np.minimum(positions, _BELOW_ONE), side="right")


def _multinomial(weights: Floats, m: int, rng: Generator) -> Ints:
    return _locate(_cdf(weights), np.sort(rng.random(m)))


def _stratified(weights: Floats, m: int, rng: Generator) -> Ints:
    return _locate(_cdf(weights), (np.arange(m) + rng.random(m)) / m)


def _systematic(weights: Floats, m: int, rng: Generator) -> Ints:
    return _locate(_cdf(weights), (np.arange(m) + rng.random()) / m)


def _expand(counts: Ints) -> Ints:
    return np.arange(counts.size).repeat(counts)


def _interleave(cells: Ints) -> Ints:
    """Z-order keys of rows of one or two 24-bit cell numbers."""
    if cells.shape[1] == 1:
        return cells[:, 0]
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        cells = (cells | (cells << shift)) & mask
    return (cells[:, 0] << 1) | cells[:, 1]


# Named schemes that return ancestors.


@faulty("stratified")
def jitter_block_repeated_across_strata(weights: Floats, m: int, rng: Generator) -> Ints:
    """Fills one block of 2048 uniforms and tiles it, so distant strata share their jitter."""
    jitter = np.resize(rng.random(min(m, 2048)), m)
    return _locate(_cdf(weights), (np.arange(m) + jitter) / m)


@faulty("multinomial")
def shard_quotas_rounded_instead_of_drawn(weights: Floats, m: int, rng: Generator) -> Ints:
    """Gives each shard of 4096 particles a rounded quota, so shard totals hardly vary."""
    mass = np.add.reduceat(weights, np.arange(0, weights.size, 4096))
    edges = np.concatenate(([0.0], _cdf(mass)))
    shard = _systematic(mass, m, rng)
    positions = edges[shard] + rng.random(m) * (edges[shard + 1] - edges[shard])
    return _locate(_cdf(weights), np.sort(positions))


@faulty("systematic")
def double_weights_scanned_in_single(weights: Floats, m: int, rng: Generator) -> Ints:
    """Accumulates float64 weights in float32, which distorts small steps in a long sum."""
    cdf = weights.cumsum(dtype=np.float32).astype(np.float64)
    return _locate(cdf / cdf[-1], (np.arange(m) + rng.random()) / m)


@faulty("residual")
def large_shares_snapped_to_integers(weights: Floats, m: int, rng: Generator) -> Ints:
    """Snaps shares to integers with a relative tolerance that swallows big shares' remainders."""
    shares = m * weights
    nearest = np.rint(shares)
    shares = np.where(np.abs(shares - nearest) <= 1e-8 + 1e-5 * nearest, nearest, shares)
    sure = shares.astype(np.int64)
    kept = _expand(sure)[:m]
    if kept.size == m:
        return kept
    remainders = shares - sure
    extra = _multinomial(remainders if remainders.any() else weights, m - kept.size, rng)
    return np.concatenate((kept, extra))


@faulty("ssp", output="counts")
def overflowing_duel_uses_merging_odds(weights: Floats, m: int, rng: Generator) -> Ints:
    """Settles duels whose fractions exceed one with the odds meant for those that do not."""
    shares = m * weights
    counts = shares.astype(np.int64)
    fractions = shares - counts
    running = fractions.cumsum()
    level = np.floor(running)
    held, new = (running - level)[:-1], fractions[1:]
    overflow = level[1:] > level[:-1]
    newcomer_wins = rng.random(new.size) * (held + new) < new
    newcomer = np.arange(1, weights.size)
    holder = np.maximum.accumulate(np.concatenate(([0], newcomer * (newcomer_wins != overflow))))
    counts[np.where(newcomer_wins, newcomer, holder[:-1])[overflow]] += 1
    counts[holder[-1]] += m - counts.sum()
    return counts


@faulty("killing")
def survival_measured_against_tile_maximum(weights: Floats, rng: Generator) -> Ints:
    """Skips the last stage of the max reduction, so each tile of 256 uses its own maximum."""
    n = weights.size
    ancestors = np.arange(n)
    peak = np.maximum.reduceat(weights, ancestors[::256])[ancestors // 256]
    killed = np.flatnonzero(rng.random(n) * peak >= weights)
    ancestors[killed] = rng.permutation(_multinomial(weights, killed.size, rng))
    return ancestors


@faulty("hilbert-stratified", dimensions=(1, 2))
def raw_coordinates_saturate_the_squash(
    weights: Floats, m: int, points: Floats, rng: Generator
) -> Ints:
    """Squashes points without standardising them, so a cloud far from zero is left unsorted."""
    unit = 0.5 + 0.5 * np.tanh(0.5 * points)
    keys = _interleave((unit * (2**24 - 1)).astype(np.int64))
    order = keys.argsort(kind="stable")
    return order[_stratified(weights[order], m, rng)]


@faulty("residual-stratified")
def remainders_scaled_by_parent_count(weights: Floats, m: int, rng: Generator) -> Ints:
    """Subtracts sure copies over N rather than over M, which is right only when M = N."""
    sure = (m * weights + 1e-12).astype(np.int64)
    kept = _expand(sure)
    if kept.size == m:
        return kept
    remainders = np.maximum(weights - sure / weights.size, 0.0)
    extra = _stratified(remainders if remainders.any() else weights, m - kept.size, rng)
    return np.concatenate((kept, extra))


# Whole steps of named schemes.


@faulty("optimal")
def threshold_search_stops_after_four_passes(
    weights: Floats, m: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Caps the search for the threshold, so widely spread weights leave heavy ones in the draw."""
    if np.count_nonzero(weights) <= m:
        everyone = np.flatnonzero(weights)
        return everyone, weights[everyone]
    light = weights.copy()
    slots = m
    for _ in range(4):
        heavy = light * slots > light.sum()
        found = int(np.count_nonzero(heavy))
        if found == 0:
            break
        light[heavy] = 0.0
        slots -= found
    kept = np.flatnonzero(light != weights)
    ancestors = np.concatenate((kept, _systematic(light, slots, rng)))
    return ancestors, np.concatenate((weights[kept], np.full(slots, light.sum() / slots)))


@faulty("systematic", conditional="given")
def heavy_reference_skips_the_conditioning(
    weights: Floats, m: int, rng: Generator, reference: int
) -> Ints:
    """Uses the ordinary law when the reference is sure to survive, losing the size bias."""
    if m * weights[reference] >= 1.0:
        return _systematic(weights, m, rng)
    cdf = _cdf(weights)
    anchor = m * max(cdf[reference] - rng.random() * weights[reference], 0.0)
    slot = min(int(anchor), m - 1)
    ancestors = _locate(cdf, (np.arange(m) + (anchor - slot)) / m)
    ancestors[slot] = reference
    return ancestors


@faulty("stratified", ess_threshold=0.5)
def trigger_reads_a_thinned_sample(weights: Floats, rng: Generator) -> tuple[Ints, Floats]:
    """Estimates the ESS of a large cloud from about a thousand evenly spaced weights."""
    n = weights.size
    sample = weights[:: max(1, n // 1024)]
    peak = sample.max()
    if peak > 0.0:
        sample = sample / peak
        if sample.sum() ** 2 >= 0.5 * sample.size * (sample @ sample):
            return np.arange(n), weights.copy()
    return _stratified(weights, n, rng), np.full(n, 1.0 / n)


@faulty("multinomial", conditional="last")
def reference_overwrites_largest_sorted_draw(weights: Floats, m: int, rng: Generator) -> Ints:
    """Puts the reference over the last of M sorted draws, which is not a typical draw."""
    ancestors = _multinomial(weights, m, rng)
    ancestors[-1] = weights.size - 1
    return ancestors


# No scheme named.


@faulty(None, output="one-based")
def ported_fifteen_bit_random_source(weights: Floats, m: int, rng: Generator) -> Ints:
    """Keeps a C port's 32768 possible uniforms, too few to reach all of a large cloud fairly."""
    draws = np.sort(rng.integers(0, 32768, m))
    return _locate(_cdf(weights), (draws + 0.5) / 32768) + 1


@faulty(None, output="counts")
def tallies_kept_in_sixteen_bits(weights: Floats, m: int, rng: Generator) -> Ints:
    """Stores counts in uint16, which wraps once a parent has more than 65535 offspring."""
    tallies = np.zeros(weights.size, dtype=np.uint16)
    tallies[:] = np.bincount(_stratified(weights, m, rng), minlength=weights.size)
    return tallies.astype(np.int64)


@faulty(None, weights="unnormalised")
def table_reused_for_tiny_likelihoods(weights: Floats, m: int, rng: Generator) -> Ints:
    """Reuses the last CDF if the weights seem unchanged, as any weights below 1e-8 do."""
    last = _TABLE.get("weights")
    if last is None or last.shape != weights.shape or not np.allclose(weights, last):
        _TABLE.update(weights=weights.copy(), cdf=_cdf(weights / weights.max()))
    return _locate(_TABLE["cdf"], (np.arange(m) + rng.random(m)) / m)


@faulty(None)
def pool_cursor_stops_one_short(weights: Floats, m: int, rng: Generator) -> Ints:
    """Leaves the cursor of its pool on the last uniform used, which the next call uses again."""
    if _POOL.get("source") is not rng or _POOL["cursor"] + m > _POOL["uniforms"].size:
        _POOL.update(source=rng, cursor=0, uniforms=rng.random(max(m, 4096)))
    first = _POOL["cursor"]
    last = first + m - 1
    _POOL["cursor"] = last
    return _locate(_cdf(weights), np.sort(_POOL["uniforms"][first : last + 1]))


@faulty(None, weights="log")
def log_weights_floored_against_underflow(weights: Floats, m: int, rng: Generator) -> Ints:
    """Clips log-weights 20 below the maximum, so a large dead crowd regains some mass."""
    return _systematic(np.exp(np.maximum(weights - weights.max(), -20.0)), m, rng)


@faulty(None)
def last_tile_padded_with_repeats(weights: Floats, m: int, rng: Generator) -> Ints:
    """Pads to whole tiles of 512 with np.resize, which repeats the first weights, not zeros."""
    n = weights.size
    width = min(n, 512)
    within = np.resize(weights, (-(-n // width), width)).cumsum(axis=1)
    before = np.concatenate(([0.0], within[:-1, -1].cumsum()))
    cdf = (within + before[:, None]).ravel()
    return _locate(cdf / cdf[-1], (np.arange(m) + rng.random(m)) / m) % n


@faulty(None, dtype="float32", weights="unnormalised")
def wheel_starts_at_uniform_index(weights: Floats, m: int, rng: Generator) -> Ints:
    """Spins the resampling wheel from a uniformly chosen particle, not a uniform position."""
    scaled = weights.astype(np.float64) / float(weights.max())
    edges = np.concatenate(([0.0], _cdf(scaled)))
    steps = rng.random(m) * (2.0 / scaled.sum())
    positions = (edges[rng.integers(weights.size)] + steps.cumsum()) % 1.0
    return _locate(edges[1:], np.sort(positions))


@faulty(None)
def branching_total_repaired_at_random(weights: Floats, m: int, rng: Generator) -> Ints:
    """Rounds shares independently, then drops or clones random offspring, which adds a bias."""
    brood = _expand((m * weights + rng.random(weights.size)).astype(np.int64))
    if brood.size == 0:
        return _multinomial(weights, m, rng)
    if brood.size >= m:
        return rng.permutation(brood)[:m]
    return np.concatenate((brood, brood[rng.integers(0, brood.size, m - brood.size)]))


# Whole steps with no scheme named.


@faulty(None)
def soft_resampling_renormalises_its_ratios(
    weights: Floats, m: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Divides importance ratios by their random sum, so they are no longer proper weights."""
    alive = weights > 0.0
    proposal = 0.7 * weights + 0.3 * alive / np.count_nonzero(alive)
    ancestors = _stratified(proposal, m, rng)
    ratios = weights[ancestors] / proposal[ancestors]
    return ancestors, ratios / ratios.sum()


@faulty(None)
def capped_splitting_keeps_uncapped_weights(
    weights: Floats, m: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Limits a parent to 200 copies but does not hand the lost mass to those copies."""
    counts = np.bincount(_systematic(weights, m, rng), minlength=weights.size)
    ancestors = _expand(np.minimum(counts, 200))
    return ancestors, np.full(ancestors.size, 1.0 / m)


@faulty(None, ess_threshold=0.5, weights="log-normalised")
def trigger_halves_by_integer_division(weights: Floats, rng: Generator) -> tuple[Ints, Floats]:
    """Compares the ESS with N // 2, so for odd N it misses a band just below the threshold."""
    n = weights.size
    linear = np.exp(weights - weights.max())
    if linear.sum() ** 2 / (linear @ linear) < n // 2:
        return _systematic(linear, n, rng), np.full(n, -np.log(n))
    return np.arange(n), weights.copy()


@faulty(None, weights="log")
def islands_forget_their_own_shifts(weights: Floats, m: int, rng: Generator) -> tuple[Ints, Floats]:
    """Shifts each island of 128 log-weights by its own maximum and never adds that back."""
    index = np.arange(weights.size)
    starts, island = index[::128], index // 128
    peak = np.maximum.reduceat(weights, starts)
    local = np.exp(weights - np.where(np.isfinite(peak), peak, 0.0)[island])
    mass = np.add.reduceat(local, starts)
    ancestors = _systematic(local / np.maximum(mass, 1.0)[island], m, rng)
    return ancestors, np.log(mass[island[ancestors]] * np.count_nonzero(mass) / m)
