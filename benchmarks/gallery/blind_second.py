"""Hard resamplers that a model wrote without sight of the checks: the second set."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.gallery.registry import faulty

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]

_LAST_TABLE: dict[str, Floats] = {}
_OFFSET_RING: dict[str, Any] = {}


def locate(w: Floats, points: Floats) -> Ints:
    """Map points of [0, 1] to particles of positive weight; the weights may have any scale."""
    edges = np.cumsum(w, dtype=np.float64)
    found = np.searchsorted(edges, points * edges[-1], side="right")
    return np.minimum(found, np.flatnonzero(w)[-1])


def comb(w: Floats, m: int, offsets: float | Floats) -> Ints:
    """Draw systematically from one offset, or in strata from m offsets."""
    return locate(w, (np.arange(m) + offsets) / max(m, 1))


def expand(counts: Ints) -> Ints:
    """Turn offspring counts into ancestors."""
    return np.repeat(np.arange(len(counts)), counts)


def split_shares(w: Floats, m: int) -> tuple[Ints, Floats]:
    """Split the expected counts into whole and fractional parts, forgiving rounding error."""
    shares = w / w.sum() * m
    whole = np.floor(shares * (1 + 1e-14)).astype(np.int64)
    return whole, np.maximum(shares - whole, 0.0)


def pivot(parts: Floats, coins: Floats) -> Ints:
    """Round fractions with a whole sum to 0 or 1 by duels in index order, one coin each."""
    extra = np.zeros(len(parts), dtype=np.int64)
    live = np.flatnonzero(parts)
    if len(live) == 0:
        return extra
    new = parts[live]
    after = np.cumsum(new)
    before = np.concatenate(([0.0], after[:-1]))
    held = before - np.floor(before)
    settles = np.floor(after) > np.floor(before)
    coin = coins[live]
    swaps = np.where(settles, coin * (2 - held - new) < 1 - new, coin * (held + new) < new)
    holder = np.maximum.accumulate(np.where(swaps, np.arange(len(live)), 0))
    at = np.flatnonzero(settles)
    extra[live[np.where(swaps[at], holder[at - 1], at)]] = 1
    extra[live[holder[-1]]] += round(after[-1]) - len(at)
    return extra


def alias_table(w: Floats) -> tuple[Floats, Ints]:
    """Build Walker's table in one sweep: each column's chance to stay, and its alias."""
    height = w / w.sum() * len(w)
    stay, alias = np.ones(len(w)), np.arange(len(w))
    low, high = np.flatnonzero(height < 1), np.flatnonzero(height >= 1)
    if len(low) == 0 or len(high) == 0:
        return stay, alias
    need = np.concatenate(([0.0], np.cumsum(1 - height[low])))
    spare = np.cumsum(height[high] - 1)
    stay[low] = height[low]
    alias[low] = high[np.minimum(np.searchsorted(spare, need[:-1], side="right"), len(high) - 1)]
    given = need[np.minimum(np.searchsorted(need, spare[:-1]), len(low))]
    stay[high[:-1]] = 1 - (given - spare[:-1])
    alias[high[:-1]] = high[1:]
    return stay, alias


@faulty("multinomial")
def alias_column_and_coin_from_one_short_uniform(
    w: Floats, m: int, rng: np.random.Generator
) -> Ints:
    """A 24-bit uniform gives both column and coin, so in big tables light particles gain."""
    size = 1 << (len(w) - 1).bit_length()
    stay, alias = alias_table(np.concatenate((w, np.zeros(size - len(w)))))
    spot = rng.random(m, dtype=np.float32).astype(np.float64) * size
    column = spot.astype(np.int64)
    return np.where(spot - column < stay[column], column, alias[column])


@faulty("multinomial")
def guide_table_with_a_bounded_scan(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The scan from a guide entry ends after 128 steps, short of the end of a long light run."""
    live = np.flatnonzero(w)
    points = rng.random(m)
    guide = locate(w[live], np.arange(len(live)) / len(live))
    start = guide[(points * len(live)).astype(np.int64)]
    return live[np.minimum(locate(w[live], points), start + 128)]


@faulty("multinomial")
def workers_given_fixed_quotas(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Each block of 2048 particles gets its rounded share of draws, so block totals barely vary."""
    starts = np.arange(0, len(w), 2048)
    quotas = np.bincount(comb(np.add.reduceat(w, starts), m, rng.random()))
    return np.concatenate(
        [
            s + locate(w[s : s + 2048], rng.random(q))
            for s, q in zip(starts, quotas, strict=True)
            if q
        ]
    )


@faulty("multinomial")
def table_kept_while_the_array_is_the_same_object(
    w: Floats, m: int, rng: np.random.Generator
) -> Ints:
    """The table is cached by the array's identity, so weights updated in place are ignored."""
    if _LAST_TABLE.get("source") is not w:
        _LAST_TABLE.update(source=w, table=w.copy())
    return locate(_LAST_TABLE["table"], rng.random(m))


@faulty(None, output="counts")
def poisson_shortcut_for_rare_particles(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Shares below 0.1 get one coin flip each, with the Poisson chance of any hit, and so lose."""
    rare = m * w < 0.1
    rare[np.argmax(w)] = False
    counts = (rare & (rng.random(len(w)) < -np.expm1(-m * w))).astype(np.int64)
    if m < 100 or counts.sum() > m:
        return np.bincount(locate(w, rng.random(m)), minlength=len(w))
    others = locate(np.where(rare, 0.0, w), rng.random(m - counts.sum()))
    return counts + np.bincount(others, minlength=len(w))


@faulty("multinomial", weights="log")
def shifts_logs_only_after_total_underflow(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The maximum is taken off only if the sum is 0 or infinite, so logs near -742 lose digits."""
    with np.errstate(over="ignore", under="ignore"):
        plain = np.exp(w)
        if not 0 < plain.sum() < np.inf:
            plain = np.exp(w - w.max())
        return locate(plain / plain.sum(), rng.random(m))


@faulty("stratified")
def strata_reuse_a_buffer_of_uniforms(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The buffer of 3000 uniforms is not refilled, so strata that far apart move together."""
    return comb(w, m, np.resize(rng.random(min(m, 3000)), m))


@faulty("stratified", dtype="float32")
def last_stratum_rounds_up_to_one(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """In single precision the last point can round to 1, giving index N now and then at big M."""
    edges = np.cumsum(w, dtype=np.float64)
    points = (np.arange(m, dtype=np.float32) + rng.random(m, dtype=np.float32)) / np.float32(m)
    return np.searchsorted(edges / edges[-1], points, side="right")


@faulty("stratified")
def fresh_uniform_at_each_tile_border(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Edges in one stratum share a uniform only within a tile of 256, which biases tile borders."""
    edges = np.cumsum(w)
    edges = edges / edges[-1] * m
    stratum = np.floor(edges).astype(np.int64)
    fresh = np.ones(len(w), dtype=bool)
    fresh[1:] = stratum[1:] > stratum[:-1]
    fresh[::256] = True
    offsets = rng.random(len(w))[np.cumsum(fresh) - 1]
    ends = np.maximum.accumulate(stratum + (offsets < edges - stratum))
    return expand(np.diff(ends, prepend=0))


@faulty("systematic")
def offsets_from_a_ring_filled_once(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Each generator fills a ring of 6000 offsets once, so a long run repeats its draws."""
    if _OFFSET_RING.get("owner") is not rng:
        _OFFSET_RING.update(owner=rng, values=rng.random(6000), used=0)
    offset = _OFFSET_RING["values"][_OFFSET_RING["used"] % 6000]
    _OFFSET_RING["used"] += 1
    return comb(w, m, offset)


@faulty("systematic")
def comb_step_truncated_to_fixed_point(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The step is 2**32 // M, so at big M the comb can stop several teeth short of the end."""
    step = 2**32 // m
    return locate(w, (rng.integers(step) + step * np.arange(m)) / 2**32)


@faulty("systematic", weights="log", dtype="float32")
def log_weights_clamped_for_a_fast_exponential(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Finite logs are raised to 16 below the best, so a big hopeless crowd gets offspring."""
    gaps = w.astype(np.float64) - float(w.max())
    return comb(np.where(np.isfinite(gaps), np.exp(np.maximum(gaps, -16)), 0.0), m, rng.random())


@faulty("systematic")
def sparse_path_reorders_the_live_particles(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """When under a tenth of the weights are nonzero, compaction fills holes from the far end."""
    live = np.flatnonzero(w)
    if 10 * len(live) >= len(w):
        return comb(w, m, rng.random())
    order = np.arange(len(live))
    order[w[: len(live)] == 0] = live[live >= len(live)][::-1]
    return order[comb(w[order], m, rng.random())]


@faulty("residual")
def whole_copies_saturate_at_sixteen_bits(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Whole copies stop at 65535 and the excess is drawn at random with the remainder."""
    whole, parts = split_shares(w, m)
    kept = np.minimum(whole, 65535)
    left = m - kept.sum()
    if left == 0:
        return expand(kept)
    return np.concatenate((expand(kept), locate(parts + (whole - kept), rng.random(left))))


@faulty("residual")
def short_remainder_drawn_without_replacement(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """A remainder under a twentieth of the candidates is drawn without replacement for speed."""
    whole, parts = split_shares(w, m)
    left, live = m - whole.sum(), np.flatnonzero(parts > 1e-12)
    if left == 0:
        return expand(whole)
    if 20 * left < len(live):
        rest = live[np.argpartition(rng.exponential(size=len(live)) / parts[live], left)[:left]]
    else:
        rest = locate(parts, rng.random(left))
    return np.concatenate((expand(whole), rest))


@faulty("residual-stratified")
def remainder_strata_in_mirrored_pairs(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """From 64 remainder draws up, the second half of the offsets is one minus the first half."""
    whole, parts = split_shares(w, m)
    left = int(m - whole.sum())
    if left == 0:
        return expand(whole)
    offsets = rng.random(left)
    if left >= 64:
        offsets[-(left // 2) :] = 1 - offsets[: left // 2]
    return np.concatenate((expand(whole), comb(parts, left, offsets)))


@faulty("ssp")
def duels_decided_by_random_bytes(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Each duel uses one random byte, so a very light newcomer wins at least once in 256."""
    whole, parts = split_shares(w, m)
    return expand(whole + pivot(parts, rng.integers(256, size=len(w)) / 256))


@faulty("killing")
def survival_bound_ignores_outliers(w: Floats, rng: np.random.Generator) -> Ints:
    """The bound skips the top weight in every 500 particles, so the very heaviest lose copies."""
    n = len(w)
    rank = n - 1 - n // 500
    bound = np.partition(w, rank)[rank] or w.max()
    ancestors = np.arange(n)
    dead = rng.random(n) * bound >= w
    ancestors[dead] = locate(w, rng.random(dead.sum()))
    return ancestors


@faulty(None)
def tied_neighbours_served_from_the_front(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Runs of equal weights are merged and their copies dealt from the first member on."""
    if w.min() == w.max():
        return comb(w, m, rng.random())
    starts = np.flatnonzero(np.diff(w, prepend=-1.0))
    lengths = np.diff(starts, append=len(w))
    runs = comb(w[starts] * lengths, m, rng.random())
    turn = np.arange(m) - np.searchsorted(runs, runs)
    return starts[runs] + turn % lengths[runs]


@faulty(None)
def shortlist_before_heavy_downsampling(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """When N exceeds 100 M it draws from a random shortlist, which cheats dominant particles."""
    live = np.flatnonzero(w)
    if len(live) > 100 * m:
        live = rng.choice(live, 100 * m, replace=False)
    return live[comb(w[live], m, rng.random())]


@faulty(None)
def remainder_by_pareto_ranking(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Pareto ranking only approximates the fractions, and is off when few of them are in doubt."""
    whole, parts = split_shares(w, m)
    live = np.flatnonzero(parts)
    u = rng.random(len(live))
    keys = np.log(u) - np.log1p(-u) - np.log(parts[live]) + np.log1p(-parts[live])
    whole[live[np.argsort(keys)[: m - whole.sum()]]] += 1
    return expand(whole)


@faulty(None)
def keeps_everyone_when_the_spread_is_small(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """If M = N and the effective size tops 0.998 N it keeps all, even a few very light ones."""
    if m == len(w) and w.min() > 0 and 1 / np.sum(w * w) > 0.998 * m:
        return np.arange(m)
    return comb(w, m, rng.random(m))
