"""Sound but unusual resamplers that a model wrote without sight of the checks: the second set."""

import numpy as np

from benchmarks.gallery.blind_second import Floats, Ints, comb, expand, locate, pivot, split_shares
from benchmarks.gallery.registry import correct

_LAST_EDGES: dict[str, Floats] = {}


@correct("multinomial")
def poisson_counts_trimmed_or_topped_up(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Independent Poisson counts are brought to M by random deletion or by further draws."""
    drawn = expand(rng.poisson(m * w))
    if len(drawn) >= m:
        return np.delete(drawn, rng.choice(len(drawn), len(drawn) - m, replace=False))
    return np.concatenate((drawn, locate(w, rng.random(m - len(drawn)))))


@correct("multinomial", weights="unnormalised", output="counts")
def counts_halved_by_binomials(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The M draws are split binomially at every node of a tree of partial sums."""
    levels = [np.zeros(1 << (len(w) - 1).bit_length())]
    levels[0][: len(w)] = w / w.max()
    while len(levels[-1]) > 1:
        levels.append(levels[-1][::2] + levels[-1][1::2])
    counts = np.array([m])
    for below, above in zip(levels[-2::-1], levels[:0:-1], strict=True):
        left = rng.binomial(counts, below[::2] / np.where(above > 0, above, 1.0))
        counts = np.column_stack((left, counts - left)).ravel()
    return counts[: len(w)]


@correct("multinomial", dtype="float32")
def cached_edges_and_a_child_generator(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The edges are cached by full content, and a child seeded with 256 bits makes the draws."""
    if "weights" not in _LAST_EDGES or not np.array_equal(_LAST_EDGES["weights"], w):
        edges = np.cumsum(w, dtype=np.float64)
        _LAST_EDGES.update(weights=w.copy(), edges=edges / edges[-1])
    child = np.random.default_rng(rng.integers(2**32, size=8))
    return np.searchsorted(_LAST_EDGES["edges"], child.random(m), side="right")


@correct("systematic")
def wheel_spun_backwards_from_anywhere(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """It walks the wheel backwards from a random particle, which leaves the law as it is."""
    order = (rng.integers(len(w)) - np.arange(len(w))) % len(w)
    return order[comb(w[order], m, rng.random())]


@correct("systematic", output="one-based")
def integer_comb_with_exact_division(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Weights become 61-bit integers and each tooth is placed by exact integer division."""
    edges = np.cumsum((w * 2.0**61).astype(np.int64))
    total = int(edges[-1])
    step, spill = divmod(total, m)
    start, carry = divmod(int(rng.integers(total)), m)
    teeth = np.arange(m, dtype=np.int64)
    points = start + teeth * step + (carry + teeth * spill) // m
    return np.searchsorted(edges, points, side="right") + 1


@correct("stratified", weights="log")
def uniforms_only_for_contested_strata(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Only strata that hold an edge get a uniform, so some calls use no randomness at all."""
    edges = np.cumsum(np.exp(w - w.max()))
    edges = edges / edges[-1] * m
    ends = np.floor(edges).astype(np.int64)
    inside = np.flatnonzero(edges > ends)
    strata, which = np.unique(ends[inside], return_inverse=True)
    ends[inside] += rng.random(len(strata))[which] < (edges - ends)[inside]
    return expand(np.diff(ends, prepend=0))


@correct("residual")
def remainder_from_running_order_statistics(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The remainder uses descending uniform order statistics built from exponentials."""
    whole, parts = split_shares(w, m)
    left = int(m - whole.sum())
    if left == 0:
        return expand(whole)
    points = np.exp(-np.cumsum(rng.exponential(size=left) / np.arange(left, 0, -1)))
    return np.concatenate((locate(parts, points), expand(whole)))


@correct("ssp", output="counts")
def all_duels_settled_at_once(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The carried fraction is not random, so every duel is decided in one pass with no loop."""
    whole, parts = split_shares(w, m)
    return whole + pivot(parts, rng.random(len(w)))


@correct("killing", weights="log-normalised")
def survival_by_exponential_clocks(w: Floats, rng: np.random.Generator) -> Ints:
    """A slot dies if its clock rings before its log gap, and sorted refills are dealt at random."""
    gaps = w.max() - w
    dead = np.flatnonzero(rng.exponential(size=len(w)) < gaps)
    ancestors = np.arange(len(w))
    ancestors[rng.permutation(dead)] = locate(np.exp(-gaps), np.sort(rng.random(len(dead))))
    return ancestors


@correct(None)
def draws_in_bundles_of_random_size(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Each draw fills a bundle of slots whose size is rarely huge: heavy tails, but no bias."""
    size = min(m, int(1 / (1 - rng.random())))
    return locate(w, rng.random(-(-m // size)))[np.arange(m) // size]


@correct(None)
def golden_ratio_points_with_one_shift(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """One uniform shifts a golden-ratio sequence over the weights taken heaviest first."""
    order = np.argsort(-w, kind="stable")
    points = (np.arange(m) * ((5**0.5 - 1) / 2) % 1 + rng.random()) % 1
    return order[locate(w[order], points)]
