"""Sound but unusual resamplers that a model wrote without sight of the checks: the first set."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.gallery.registry import correct

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]

_last_split: dict[tuple[int, bytes], tuple[Ints, Floats]] = {}


def _invert(w: Floats, u: Floats) -> Ints:
    total = np.cumsum(w, dtype=np.float64)
    return np.searchsorted(total / total[-1], np.minimum(u, 1 - 2.0**-53), side="right")


def _expand(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)


def _split(w: Floats, m: int) -> tuple[Ints, Floats]:
    """The whole and the fractional parts of the expected counts."""
    expected = m * w
    whole = np.floor(expected * (1 + 1e-14)).astype(np.int64)
    return whole, np.maximum(expected - whole, 0.0)


@correct("multinomial", output="counts")
def binomial_splits_down_a_tree(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The offspring are divided by binomial draws down a padded tree of partial sums."""
    levels = [np.pad(w, (0, (1 << (len(w) - 1).bit_length()) - len(w)))]
    while len(levels[-1]) > 1:
        levels.append(levels[-1][::2] + levels[-1][1::2])
    counts = np.array([m])
    for level in levels[-2::-1]:
        both = level[::2] + level[1::2]
        left = rng.binomial(counts, level[::2] / np.where(both > 0, both, 1.0))
        counts = np.column_stack([left, counts - left]).ravel()
    return counts[: len(w)]


@correct("multinomial", weights="log")
def poisson_counts_thinned_or_topped_up(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Poisson counts are thinned uniformly or topped up with fresh draws to reach the total."""
    plain = np.exp(w - w.max())
    drawn = _expand(rng.poisson(m * plain / plain.sum()))
    if len(drawn) > m:
        return np.delete(drawn, rng.choice(len(drawn), len(drawn) - m, replace=False))
    return np.concatenate([drawn, _invert(plain, rng.random(m - len(drawn)))])


@correct("systematic")
def comb_from_a_random_start_and_side(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The comb starts at a random particle and runs either way round, which keeps its law."""
    order = np.roll(np.arange(len(w)), rng.integers(len(w)))
    if rng.random() < 0.5:
        order = order[::-1]
    return rng.permutation(order[_invert(w[order], (np.arange(m) + rng.random()) / m)])


@correct("killing")
def survival_uniform_is_recycled(w: Floats, rng: np.random.Generator) -> Ints:
    """A dead slot rescales the unused part of its survival uniform to pick its replacement."""
    out, chance, u = np.arange(len(w)), w / w.max(), rng.random(len(w))
    dead = u >= chance
    out[dead] = _invert(w, (u[dead] - chance[dead]) / (1 - chance[dead]))
    return out


@correct("ssp")
def pairing_settled_by_prefix_scans(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """All the duels are settled at once, since the amount carried between them is not random."""
    counts, part = _split(w, m)
    live = np.flatnonzero(part > 0)
    if counts.sum() == m:
        return _expand(counts)
    new = part[live]
    total = np.cumsum(new)
    before = np.concatenate([[0.0], total[:-1]])
    held, full = before % 1, np.floor(total) > np.floor(before)
    swap = rng.random(len(new)) < np.where(full, (1 - new) / (2 - held - new), new / (held + new))
    steps = np.arange(len(new))
    holder = np.maximum.accumulate(np.where(swap, steps, 0))
    counts[live[np.where(swap, np.roll(holder, 1), steps)[full]]] += 1
    counts[live[holder[-1]]] += m - counts.sum()
    return _expand(counts)


@correct(None)
def rare_lumps_among_even_combs(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """One call in fifty repeats each of a few draws many times, which is noisy but unbiased."""
    if rng.random() < 0.02:
        return np.resize(_invert(w, rng.random(1 + m // 64)), m)
    return _invert(w, (np.arange(m) + rng.random()) / m)


@correct(None, weights="unnormalised")
def rejection_starts_from_its_own_slot(w: Floats, rng: np.random.Generator) -> Ints:
    """Each slot proposes itself, then three strangers, and at last draws from the weights."""
    n, chance = len(w), w / w.max()
    out, todo = np.arange(n), np.arange(n)
    for _ in range(4):
        todo = todo[rng.random(len(todo)) >= chance[out[todo]]]
        out[todo] = rng.integers(n, size=len(todo))
    out[todo] = _invert(chance, rng.random(len(todo)))
    return out


@correct("stratified", weights="log-normalised", output="counts")
def jitter_only_for_contested_strata(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Only strata that hold a boundary between particles draw a uniform at all."""
    total = np.cumsum(np.exp(w - w.max()))
    edges = total / total[-1] * m
    stratum = np.floor(edges).astype(np.int64)
    rank = np.cumsum(np.diff(stratum, prepend=-1) > 0) - 1
    below = stratum + (rng.random(rank[-1] + 1)[rank] < edges - stratum)
    return np.diff(below, prepend=0)


@correct("systematic", dtype="float32", output="one-based")
def fixed_point_comb_counted_from_one(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Single-precision weights become 60-bit integers and the comb is laid in whole numbers."""
    wide = w.astype(np.float64)
    total = np.cumsum((wide / wide.sum() * 2.0**60).astype(np.int64))
    step = int(total[-1]) // m
    return np.searchsorted(total, np.arange(m) * step + rng.integers(step), side="right") + 1


@correct("residual")
def split_cached_by_exact_contents(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The sure copies are kept between calls, under a key made of M and every weight's bytes."""
    key = (m, w.tobytes())
    found = _last_split.get(key)
    if found is None:
        whole, part = _split(w, m)
        _last_split.clear()
        found = _last_split[key] = (_expand(whole), part)
    sure, part = found
    if len(sure) == m:
        return sure.copy()
    spacings = np.cumsum(rng.standard_exponential(m - len(sure) + 1))
    return np.concatenate([_invert(part, spacings[:-1] / spacings[-1]), sure])


@correct(None)
def light_particles_pruned_by_lottery(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """One light particle wins the mass of them all, and a shifted golden lattice then draws."""
    pooled = w.copy()
    light = np.flatnonzero((w > 0) & (w < 0.05 / len(w)))
    if len(light):
        pooled[light] = 0.0
        pooled[light[_invert(w[light], rng.random(1))]] = w[light].sum()
    return _invert(pooled, np.sort((np.arange(m) * (5**0.5 - 1) / 2 + rng.random()) % 1))
