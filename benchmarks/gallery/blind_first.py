"""Hard resamplers that a model wrote without sight of the checks: the first set."""

import copy

import numpy as np
from numpy.typing import NDArray

from benchmarks.gallery.registry import faulty

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]

_last_table: dict[str, Floats] = {}


def _cdf(w: Floats) -> Floats:
    total = np.cumsum(w, dtype=np.float64)
    return total / total[-1]


def _look_up(cdf: Floats, u: Floats) -> Ints:
    return np.searchsorted(cdf, np.minimum(u, 1 - 2.0**-53), side="right")


def _multinomial(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    return _look_up(_cdf(w), np.sort(rng.random(m)))


def _stratified(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    return _look_up(_cdf(w), (np.arange(m) + rng.random(m)) / m)


def _systematic(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    return _look_up(_cdf(w), (np.arange(m) + rng.random()) / m)


def _expand(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)


def _split(w: Floats, m: int) -> tuple[Ints, Floats]:
    """The whole and the fractional parts of the expected counts."""
    expected = m * w
    whole = np.floor(expected * (1 + 1e-14)).astype(np.int64)
    return whole, np.maximum(expected - whole, 0.0)


def _pair_off(part: Floats, rng: np.random.Generator) -> tuple[Ints, int, float]:
    """Pair fractions in order: those rounded up, the one left over, and what it holds."""
    live = np.flatnonzero(part > 0)
    if len(live) == 0:
        return live, 0, 0.0
    new = part[live]
    total = np.cumsum(new)
    before = np.concatenate([[0.0], total[:-1]])
    held, full = before % 1, np.floor(total) > np.floor(before)
    swap = rng.random(len(new)) < np.where(full, (1 - new) / (2 - held - new), new / (held + new))
    steps = np.arange(len(new))
    holder = np.maximum.accumulate(np.where(swap, steps, 0))
    winners = np.where(swap, np.roll(holder, 1), steps)[full]
    return live[winners], int(live[holder[-1]]), float(total[-1] % 1)


@faulty("systematic")
def offset_drawn_per_output_chunk(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Each chunk of 16,384 offspring draws its own offset, so the comb has seams."""
    slots = np.arange(m)
    offsets = rng.random(-(-m // 16384))
    return _look_up(_cdf(w), (slots + offsets[slots // 16384]) / m)


@faulty("stratified")
def jitter_buffer_wraps_around(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The jitter comes from a ring of 2,048 uniforms, so distant strata move together."""
    jitter = np.resize(rng.random(min(m, 2048)), m)
    return _look_up(_cdf(w), (np.arange(m) + jitter) / m)


@faulty("multinomial")
def workers_get_rounded_quotas(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Large clouds go to four workers whose quotas are rounded at random instead of drawn."""
    if len(w) < 8192:
        return _multinomial(w, m, rng)
    parts = np.array_split(np.arange(len(w)), 4)
    masses = np.array([w[part].sum() for part in parts])
    quotas = np.bincount(_systematic(masses, m, rng), minlength=4)
    return np.concatenate(
        [p[_multinomial(w[p], q, rng)] for p, q in zip(parts, quotas, strict=True) if q]
    )


@faulty(None)
def sparse_path_drops_the_light_tail(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """When one particle in 200 holds 99 per cent of the mass, all the others are dropped."""
    heavy = np.flatnonzero(w > 1 / len(w))
    if 200 * len(heavy) <= len(w) and w[heavy].sum() > 0.99:
        return heavy[_stratified(w[heavy], m, rng)]
    return _stratified(w, m, rng)


@faulty("stratified", dtype="float32")
def weights_staged_in_half_precision(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Big inputs are packed into float16, which flushes or coarsens the small weights."""
    return _stratified(w.astype(np.float16) if len(w) > 32768 else w, m, rng)


@faulty("systematic", weights="log")
def shift_only_after_total_underflow(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The maximum is taken off only if the sum is zero or infinite, so subnormals get through."""
    with np.errstate(over="ignore", under="ignore"):
        plain = np.exp(w)
        if not 0 < plain.sum() < 1e300:
            plain = np.exp(w - w.max())
    return _systematic(plain, m, rng)


@faulty(None)
def rejection_bound_from_a_subsample(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The rejection bound is twice the largest of every eighth weight, which clips outliers."""
    n = len(w)
    bound = 2 * w[::8].max() if n > 2000 else w.max()
    if not 1 <= bound * n <= 12 or (n > 2000 and w.max() > 0.01):
        return _multinomial(w, m, rng)
    out, todo = np.empty(m, dtype=np.int64), np.arange(m)
    while len(todo):
        out[todo] = rng.integers(n, size=len(todo))
        todo = todo[rng.random(len(todo)) * bound >= w[out[todo]]]
    return out


@faulty("residual")
def sure_copies_saturate_a_short_integer(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Sure copies are capped at 65,535 a particle and the excess joins the random remainder."""
    whole = np.minimum(_split(w, m)[0], 65535)
    left = m - int(whole.sum())
    if left == 0:
        return _expand(whole)
    return np.concatenate([_expand(whole), _multinomial(np.maximum(m * w - whole, 0), left, rng)])


@faulty("residual")
def short_remainder_without_replacement(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """A remainder under a twentieth of the candidates is drawn without replacement."""
    whole, part = _split(w, m)
    left = m - int(whole.sum())
    if left == 0:
        return _expand(whole)
    replace = 20 * left >= np.count_nonzero(part > 1e-12)
    extra = rng.choice(len(w), left, replace=replace, p=part / part.sum())
    return np.concatenate([_expand(whole), extra])


@faulty("ssp")
def pairing_restarts_in_every_block(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Blocks of 512 are paired off alone and their leftovers afterwards, not in index order."""
    counts, part = _split(w, m)
    holders, held = [], []
    for start in range(0, len(w), 512):
        winners, holder, amount = _pair_off(part[start : start + 512], rng)
        counts[start + winners] += 1
        holders.append(start + holder)
        held.append(amount)
    winners, holder, _ = _pair_off(np.array(held), rng)
    counts[np.array(holders)[winners]] += 1
    counts[holders[holder]] += m - counts.sum()
    return _expand(counts)


@faulty("killing")
def mass_deaths_refilled_by_strata(w: Floats, rng: np.random.Generator) -> Ints:
    """When more than a thousand slots die, their replacements are stratified, not independent."""
    out = np.arange(len(w))
    dead = np.flatnonzero(rng.random(len(w)) >= w / w.max())
    refill = _stratified if len(dead) > 1000 else _multinomial
    out[dead] = rng.permutation(refill(w, len(dead), rng))
    return out


@faulty("systematic")
def table_cached_by_array_identity(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The cumulative table is reused for the same array object, even if it was refilled."""
    if _last_table.get("weights") is not w:
        _last_table.update(weights=w, cdf=_cdf(w))
    return _look_up(_last_table["cdf"], (np.arange(m) + rng.random()) / m)


@faulty("multinomial")
def last_chunk_uses_a_copied_generator(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Draws after the last full chunk use a copied generator, so the next call repeats them."""
    tail = m % 4096 if m > 4096 else 0
    u = np.concatenate([rng.random(m - tail), copy.deepcopy(rng).random(tail) if tail else []])
    return _look_up(_cdf(w), np.sort(u))


@faulty(None)
def nearly_even_weights_left_alone(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """With an effective sample size above 99.9 per cent, everyone gets exactly one copy."""
    if m == len(w) >= 64 and w.min() > 0 and 1 / np.sum(w * w) > 0.999 * m:
        return np.arange(m)
    return _systematic(w, m, rng)


@faulty("stratified", dtype="float32")
def vector_tail_is_scanned_backwards(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """In long inputs the weights after the last full vector of eight are loaded in reverse."""
    loaded = w.astype(np.float64)
    if len(w) >= 1024:
        start = len(w) - len(w) % 8
        tail = start + np.flatnonzero(w[start:])
        loaded[tail] = loaded[tail[::-1]]
    return _stratified(loaded, m, rng)


@faulty("multinomial")
def guide_table_scan_gives_up(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """The scan from a guide table stops after 128 steps, short of the end of long light runs."""
    live = np.flatnonzero(w)
    cdf, u = _cdf(w[live]), np.sort(rng.random(m))
    buckets = min(len(live), 1024)
    start = _look_up(cdf, np.floor(u * buckets) / buckets)
    return live[np.minimum(_look_up(cdf, u), start + max(128, 4 * len(live) // buckets))]


@faulty(None)
def few_draws_come_from_a_shortlist(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """A small sample of a big cloud is taken from a uniform shortlist, which starves the heavy."""
    live, size = np.flatnonzero(w), max(2000, 32 * m)
    if len(live) > 2 * size:
        live = rng.choice(live, size, replace=False)
    return live[_systematic(w[live], m, rng)]


@faulty("stratified")
def growth_path_shares_jitter_in_pairs(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """For M a multiple of N, at least sixteenfold, neighbouring strata share their jitter."""
    jitter = rng.random(m)
    if len(w) >= 32 and m >= 16 * len(w) and m % len(w) == 0:
        jitter = jitter[np.arange(m) // 2]
    return _look_up(_cdf(w), (np.arange(m) + jitter) / m)


@faulty(None, output="counts")
def poisson_surplus_cut_from_the_end(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Large samples use Poisson counts, and any surplus is taken from the last particles."""
    drawn = _expand(rng.poisson(m * w))[:m] if m >= 50000 else np.empty(0, dtype=np.int64)
    drawn = np.concatenate([drawn, _multinomial(w, m - len(drawn), rng)])
    return np.bincount(drawn, minlength=len(w))


@faulty("residual-stratified")
def remainder_laid_out_lane_by_lane(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Big clouds with a low effective sample size stratify the remainder in interleaved order."""
    whole, part = _split(w, m)
    n, left = len(w), m - int(whole.sum())
    if left == 0:
        return _expand(whole)
    order = np.arange(n)
    if n >= 512 and 1 / np.sum(w * w) < 0.05 * n:
        order = np.concatenate([order[lane::4] for lane in range(4)])
    return np.concatenate([_expand(whole), order[_stratified(part[order], left, rng)]])


@faulty("multinomial", weights="log")
def dead_block_poisons_the_total(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Full blocks of 1,024 are shifted by their own maxima, so one with no weight gives NaN."""
    body = len(w) - len(w) % 1024
    plain = np.exp(w - w.max())
    blocks = w[:body].reshape(-1, 1024)
    tops = blocks.max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        plain[:body] = (np.exp(blocks - tops) * np.exp(tops - w.max())).ravel()
        return _multinomial(plain, m, rng)


@faulty(None, weights="unnormalised")
def tied_runs_dealt_from_the_front(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Many runs of equal weights are merged, and each deals its offspring from its first member."""
    starts = np.flatnonzero(np.concatenate([[True], w[1:] != w[:-1]]))
    if len(starts) < 32 or 2 * len(starts) > len(w):
        return _systematic(w, m, rng)
    lengths = np.diff(starts, append=len(w))
    runs = _systematic(w[starts] * lengths, m, rng)
    return starts[runs] + (np.arange(m) - np.searchsorted(runs, runs)) % lengths[runs]
