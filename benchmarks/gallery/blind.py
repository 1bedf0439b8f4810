"""Resamplers that a model wrote without sight of the checks."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.gallery.registry import correct, faulty

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_BELOW_ONE = 1.0 - 2.0**-53
_previous = {"offset": 0.5}


def _edges(w: Floats) -> Floats:
    """Running sums that are exactly 1 from the last live particle onwards."""
    sums = np.cumsum(w, dtype=np.longdouble)
    return (sums / sums[-1]).astype(np.float64)


def _locate(w: Floats, points: Floats) -> Ints:
    """The live particle that owns each point of [0, 1]."""
    return np.searchsorted(_edges(w), np.minimum(points, _BELOW_ONE), side="right")


def _comb(w: Floats, m: int, jitter: float | Floats) -> Ints:
    return _locate(w, (np.arange(m) + jitter) / m)


def _independent(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Independent draws, in increasing order."""
    return _locate(w, np.sort(rng.random(m)))


def _expand(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)


def _split(w: Floats, m: int) -> tuple[Ints, Floats]:
    """The sure copies and the remainders, with whole numbers recognised through rounding."""
    means = m * (w / w.sum())
    nearest = np.rint(means)
    means = np.where(np.abs(means - nearest) <= 2e-15 * nearest, nearest, means)
    whole = np.floor(means)
    return _expand(whole.astype(np.int64)), means - whole


def _top_up(sure: Ints, remainders: Floats, m: int, rng: np.random.Generator) -> Ints:
    if len(sure) == m:
        return sure
    return np.concatenate([sure, _independent(remainders, m - len(sure), rng)])


def _replace(w: Floats, dead: NDArray[np.bool_], rng: np.random.Generator) -> Ints:
    ancestors = np.arange(len(w))
    ancestors[dead] = rng.permutation(_independent(w, int(dead.sum()), rng))
    return ancestors


# Small bias


@faulty("systematic")
def offset_kept_off_the_walls(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Clips the offset to [0.03, 0.97] to keep the points away from the ends of their strata."""
    return _comb(w, m, min(max(rng.random(), 0.03), 0.97))


@faulty("residual")
def remainder_crumbs_swept_away(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Prunes remainders below a twentieth of the largest before the second stage."""
    sure, remainders = _split(w, m)
    remainders[remainders < 0.05 * remainders.max()] = 0.0
    return _top_up(sure, remainders, m, rng)


@faulty("killing", m_equals_n=True)
def runners_up_spared(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Never kills a particle whose weight is within 4% of the largest."""
    survival = w / w.max()
    return _replace(w, (rng.random(m) >= survival) & (survival < 0.96), rng)


# Block sizes and integer widths


@faulty("systematic")
def scan_carry_one_short(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Scans in blocks of 2^15 and carries each block's exclusive total, losing its last weight."""
    block = 2**15
    sums = np.empty(len(w), dtype=np.longdouble)
    carry = np.longdouble(0.0)
    for start in range(0, len(w), block):
        part = carry + np.cumsum(w[start : start + block], dtype=np.longdouble)
        sums[start : start + block] = part
        carry = part[max(len(part) - 2, 0)]
    sums = np.maximum.accumulate(sums)
    points = np.minimum((np.arange(m) + rng.random()) / m, _BELOW_ONE)
    return np.searchsorted((sums / sums[-1]).astype(np.float64), points, side="right")


@faulty("residual")
def sure_copies_wrap_at_sixteen_bits(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Holds the sure copies in uint16, so the second stage makes up for any that wrap round."""
    sure, remainders = _split(w, m)
    copies = np.bincount(sure, minlength=len(w)).astype(np.uint16)
    second = remainders if remainders.any() else w
    return _top_up(_expand(copies.astype(np.int64)), second, m, rng)


@faulty("stratified")
def slot_and_jitter_share_a_word(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Adds slot number and jitter in float32, so that late slots keep only a few bits of jitter."""
    positions = (np.arange(m) + rng.random(m)).astype(np.float32)
    return _locate(w, positions.astype(np.float64) / m)


# Right means, wrong joint law


@faulty("multinomial")
def two_workers_with_fixed_quotas(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Divides the draws between two halves by random rounding where a binomial is due."""
    half = len(w) // 2
    left, right = w[:half].sum(), w[half:].sum()
    share = m * (left / (left + right))
    quota = int(share) + int(rng.random() < share % 1.0)
    parts = [
        start + _independent(part, count, rng)
        for start, part, count in ((0, w[:half], quota), (half, w[half:], m - quota))
        if count
    ]
    return rng.permutation(np.concatenate(parts))


@faulty("residual-stratified")
def leftover_strata_in_mirrored_pairs(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Gives the k-th stratum from the end the complement of the k-th stratum's uniform."""
    sure, remainders = _split(w, m)
    rest = m - len(sure)
    if rest == 0:
        return sure
    jitter = rng.random(rest)
    jitter[rest - rest // 2 :] = 1.0 - jitter[: rest // 2][::-1]
    return np.concatenate([sure, _comb(remainders, rest, jitter)])


@faulty("stratified")
def jitter_page_never_refilled(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Fills one page of 3000 uniforms and cycles through it, so slots 3000 apart move together."""
    return _comb(w, m, np.resize(rng.random(min(m, 3000)), m))


# Too little randomness


@faulty("multinomial")
def child_stream_from_a_short_seed(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Draws from a child generator whose seed is one of only 32768, as from C's rand()."""
    child = np.random.default_rng(int(rng.random() * 32768))
    return child.permutation(_independent(w, m, child))


# A rare catastrophic call


@faulty("stratified")
def zero_tick_collapses_the_grid(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Takes a random 12-bit ticket of zero for "no work", and returns m copies of one ancestor."""
    ticket = int(rng.random() * 4096)
    ancestors = _comb(w, m, rng.random(m))
    return ancestors if ticket else np.full(m, ancestors[0])


# State carried between calls


@faulty("systematic")
def offset_drifts_from_the_last_call(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Advances the last call's offset by up to 0.9 round the circle instead of drawing afresh."""
    _previous["offset"] = (_previous["offset"] + 0.9 * rng.random()) % 1.0
    return _comb(w, m, _previous["offset"])


# Degenerate inputs and extreme uniforms


@faulty("stratified")
def healthy_cloud_left_alone(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Returns the identity when M = N and the effective sample size exceeds 0.999 N."""
    if m == len(w) and 1.0 / np.square(w).sum() > 0.999 * m:
        return np.arange(m)
    return _comb(w, m, rng.random(m))


@faulty("residual", "warn")
def forty_nine_equal_weights_floored(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Floors M w as computed, so equal weights at N = 49 get no sure copy and are all redrawn."""
    means = m * w
    whole = np.floor(means)
    return _top_up(_expand(whole.astype(np.int64)), means - whole, m, rng)


@faulty("multinomial", weights="log")
def infinities_patched_before_the_shift(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Replaces log-weights of minus infinity by -745 before the maximum is subtracted."""
    finite = np.where(np.isneginf(w), -745.0, w)
    return rng.permutation(_independent(np.exp(finite - finite.max()), m, rng))


@faulty("systematic", "warn")
def overshoot_clamped_to_a_dead_tail(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Clamps a point that rounds up to 1 to the last index, even if that weight is zero."""
    points = (np.arange(m) + rng.random()) / m
    return np.minimum(np.searchsorted(_edges(w), points, side="right"), len(w) - 1)


# Unusual but correct


@correct("multinomial", output="counts")
def binomial_cascade_down_a_tree(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Splits the draws binomially down a binary tree of partial sums, one level at a time."""
    leaves = np.zeros(1 << (len(w) - 1).bit_length())
    leaves[: len(w)] = w
    levels = [leaves]
    while len(levels[-1]) > 1:
        levels.append(levels[-1][::2] + levels[-1][1::2])
    counts = np.array([m], dtype=np.int64)
    for depth in range(len(levels) - 1, 0, -1):
        parents, children = levels[depth], levels[depth - 1]
        left = rng.binomial(counts, children[::2] / np.where(parents > 0.0, parents, 1.0))
        counts = np.column_stack([left, counts - left]).ravel()
    return counts[: len(w)]


@correct("multinomial", weights="log")
def poisson_crowd_trimmed_to_size(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Draws Poisson counts, tops them up if they fall short, and keeps a random m of them."""
    linear = np.exp(w - w.max())
    crowd = _expand(rng.poisson(m * (linear / linear.sum())))
    extra = _independent(linear, max(m - len(crowd), 0), rng)
    return rng.permutation(np.concatenate([crowd, extra]))[:m]


@correct("systematic")
def fixed_point_comb_run_backwards(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Works in 62-bit fixed point with an integer offset, and steps down from the top."""
    sums = np.cumsum(np.rint(w / w.sum() * 2.0**62).astype(np.int64))
    step = int(sums[-1]) // m
    points = sums[-1] - 1 - rng.integers(step) - step * np.arange(m)
    return np.searchsorted(sums, points, side="right")


@correct("stratified", output="counts")
def strata_tallied_without_a_search(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Counts the points below each running sum from the one stratum that the sum falls in."""
    scaled = m * _edges(w)
    stratum = scaled.astype(np.int64)
    jitter = np.append(rng.random(m), 1.0)
    return np.diff(stratum + (jitter[stratum] < scaled - stratum), prepend=0)


@correct("residual-stratified")
def leftovers_first_on_a_rotated_jitter(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Rotates all second-stage uniforms by one shared uniform, which leaves them independent."""
    sure, remainders = _split(w, m)
    rest = m - len(sure)
    if rest == 0:
        return sure
    jitter = (rng.random(rest) + rng.random()) % 1.0
    return np.concatenate([_comb(remainders, rest, jitter), sure[::-1]])


@correct("killing", m_equals_n=True)
def survival_over_two_hurdles(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """Keeps a particle if it passes two independent trials, each at the root of its chance."""
    hurdle = np.sqrt(w / w.max())
    return _replace(w, (rng.random(m) >= hurdle) | (rng.random(m) >= hurdle), rng)
