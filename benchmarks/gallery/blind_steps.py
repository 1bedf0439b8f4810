"""Hard resampling steps that a model wrote without sight of the checks."""

import numpy as np

from benchmarks.gallery.blind_second import Floats, Ints, comb, expand, locate, split_shares
from benchmarks.gallery.registry import correct, faulty

Weighted = tuple[Ints, Floats]

_TRIGGER = {"just_fired": False}


def _comb_through(w: Floats, m: int, reference: int, depth: float) -> Ints:
    """Return a comb in wheel order, from a tooth at a relative depth in the reference."""
    wheel = np.roll(w, -reference)
    wheel[0] = max(wheel[0], 1e-12)  # keeps the depth from being lost to rounding
    points = (depth * wheel[0] / wheel.sum() + np.arange(m) / m) % 1
    ancestors = (locate(wheel, points) + reference) % len(w)
    ancestors[0] = reference
    return ancestors


def _keep_and_thin(w: Floats, m: int, heavy: Ints, rng: np.random.Generator) -> Weighted:
    """Keep the heavy particles as they are and fill up systematically from the others."""
    light = w.copy()
    light[heavy] = 0.0
    left = m - len(heavy)
    if left == 0 or not light.any():
        return heavy, w[heavy]
    ancestors = np.concatenate((heavy, comb(light / light.max(), left, rng.random())))
    return ancestors, np.concatenate((w[heavy], np.full(left, light.sum() / left)))


def _effective_size(w: Floats) -> float:
    """Return the effective sample size of normalised weights."""
    return float(1 / np.sum(w * w))


def _equal_weights(n: int) -> Floats:
    """Return n equal weights that sum to one."""
    return np.full(n, 1 / n)


# Conditional resampling


@correct("systematic")
def comb_hung_from_a_point_in_the_reference(
    w: Floats, m: int, rng: np.random.Generator, reference: int, slot: int
) -> Ints:
    """One tooth is put uniformly inside the reference and the rest follow round the wheel."""
    return np.roll(_comb_through(w, m, reference, rng.random()), slot)


@correct("killing", conditional="last")
def killing_with_a_drawn_seat_for_the_reference(w: Floats, rng: np.random.Generator) -> Ints:
    """It draws which slot produced the reference, drops that slot and shuffles the others."""
    n = len(w)
    death = 1 - w / w.max()
    ancestors = np.where(rng.random(n) < death, locate(w, rng.random(n)), np.arange(n))
    seats = death.copy()
    seats[-1] += 1 / w.max()
    others = np.delete(ancestors, locate(seats, rng.random(1)))
    return np.append(rng.permutation(others), n - 1)


@faulty("systematic")
def offset_conditioned_only_on_survival(
    w: Floats, m: int, rng: np.random.Generator, reference: int
) -> Ints:
    """Once the reference is sure to survive the offset is plain uniform, not tilted by count."""
    if m * w[reference] < 1:
        return _comb_through(w, m, reference, rng.random())
    ancestors = comb(w, m, rng.random())
    return np.roll(ancestors, -rng.choice(np.flatnonzero(ancestors == reference)))


@faulty("systematic")
def reference_swapped_into_its_slot(
    w: Floats, m: int, rng: np.random.Generator, reference: int, slot: int
) -> Ints:
    """The counts are right, but a swap in place of a rotation breaks the order of the wheel."""
    ancestors = _comb_through(w, m, reference, rng.random())
    ancestors[[0, slot]] = ancestors[[slot, 0]]
    return ancestors


@faulty("residual", conditional="first")
def reference_always_takes_a_whole_copy(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """A reference with whole copies is never taken to be a remainder draw, so it gets too few."""
    whole, parts = split_shares(w, m)
    if whole[0] > 0:
        whole[0] -= 1
    left = m - 1 - whole.sum()
    rest = locate(parts, rng.random(left)) if left > 0 else np.zeros(0, dtype=np.int64)
    return np.append(0, rng.permutation(np.concatenate((expand(whole), rest)))[: m - 1])


@faulty("multinomial", conditional="first")
def sorted_draws_lose_their_middle_one(w: Floats, m: int, rng: np.random.Generator) -> Ints:
    """It makes M sorted draws and drops the middle one, not a random one, before shuffling."""
    drawn = locate(w, np.sort(rng.random(m)))
    return np.append(0, rng.permutation(np.delete(drawn, m // 2)))


# Steps that return new weights


@correct("optimal")
def optimal_cut_read_from_sorted_tail_sums(w: Floats, m: int, rng: np.random.Generator) -> Weighted:
    """The cut comes from tail sums with no iteration; with few live particles all are kept."""
    live = np.flatnonzero(w)
    if len(live) <= m:
        return live, w[live]
    order = live[np.argsort(-w[live], kind="stable")]
    tails = np.cumsum(w[order][::-1])[::-1]
    cut = np.argmax(w[order[:m]] * (m - np.arange(m)) <= tails[:m])
    return _keep_and_thin(w, m, order[:cut], rng)


@correct(None)
def branching_on_square_roots(w: Floats, m: int, rng: np.random.Generator) -> Weighted:
    """Particles branch alone at square-root rates, the best at least once, so the total varies."""
    rates = np.sqrt(w)
    rates *= m / rates.sum()
    best = np.argmax(w)
    rates[best] = max(rates[best], 1.0)
    whole = np.floor(rates).astype(np.int64)
    ancestors = expand(whole + (rng.random(len(w)) < rates - whole))
    return ancestors, w[ancestors] / rates[ancestors]


@faulty("optimal")
def optimal_cut_stops_after_four_passes(w: Floats, m: int, rng: np.random.Generator) -> Weighted:
    """The search for the cut ends after four passes, so with spread weights some survive twice."""
    live = np.flatnonzero(w)
    if len(live) <= m:
        return live, w[live]
    heavy = np.zeros(len(w), dtype=bool)
    for _ in range(4):
        heavy |= w * (m - heavy.sum()) > w[~heavy].sum() * (1 + 1e-12)
    return _keep_and_thin(w, m, np.flatnonzero(heavy), rng)


@faulty(None)
def soft_resampling_renormalised_each_call(w: Floats, m: int, rng: np.random.Generator) -> Weighted:
    """The importance ratios are divided by their random sum, which biases small populations."""
    proposal = 0.7 * w + 0.3 * (w > 0) / np.count_nonzero(w)
    ancestors = locate(proposal, rng.random(m))
    ratios = w[ancestors] / proposal[ancestors]
    return ancestors, ratios / ratios.sum()


@faulty(None)
def branching_cut_off_by_a_full_buffer(w: Floats, m: int, rng: np.random.Generator) -> Weighted:
    """Offspring beyond M + 32 are dropped unpaid, which costs the last particles at big M."""
    whole, parts = split_shares(w, m)
    counts = whole + (rng.random(len(w)) < parts)
    weights = np.full(len(w), 1 / m)
    best = np.argmax(w)
    if whole[best] == 0:
        counts[best], weights[best] = 1, w[best]
    ancestors = expand(counts)[: m + 32]
    return ancestors, weights[ancestors]


@faulty(None)
def tempered_draws_with_floored_new_weights(
    w: Floats, m: int, rng: np.random.Generator
) -> Weighted:
    """New weights are raised to 0.003 / M against underflow, which inflates the light tail."""
    proposal = np.sqrt(w)
    proposal /= proposal.sum()
    ancestors = comb(proposal, m, rng.random())
    return ancestors, np.maximum(w[ancestors] / proposal[ancestors], 0.003) / m


# Steps triggered by the effective sample size


@correct("systematic", ess_threshold=0.5)
def trigger_with_a_safe_early_exit(w: Floats, rng: np.random.Generator) -> Weighted:
    """A valid bound may spare the sum of squares, and idle calls hand back a shuffled set."""
    n = len(w)
    if w.max() * n < 1.99 or _effective_size(w) >= 0.5 * n:
        order = rng.permutation(n)
        return order, w[order]
    return comb(w, n, rng.random()), _equal_weights(n)


@correct("stratified", weights="log", ess_threshold=0.75)
def trigger_without_division_and_survivors_in_place(w: Floats, rng: np.random.Generator) -> Ints:
    """It tests unnormalised sums, and survivors keep their slots, so resampling can look idle."""
    n = len(w)
    plain = np.exp(w - w.max())
    ancestors = np.arange(n)
    if plain.sum() ** 2 < 0.75 * n * np.sum(plain * plain):
        counts = np.bincount(comb(plain, n, rng.random(n)), minlength=n)
        ancestors[counts == 0] = expand(np.maximum(counts - 1, 0))
    return ancestors


@faulty("systematic", ess_threshold=0.5)
def trigger_judged_from_a_strided_sample(w: Floats, rng: np.random.Generator) -> Weighted:
    """From 8192 particles up the trigger reads only a strided sample, and misses lone peaks."""
    n = len(w)
    sample = w[:: max(1, n // 4096)]
    if sample.any() and _effective_size(sample / sample.sum()) >= 0.5 * len(sample):
        return np.arange(n), w.copy()
    return comb(w, n, rng.random()), _equal_weights(n)


@faulty("stratified", ess_threshold=0.5)
def trigger_relaxed_just_after_firing(w: Floats, rng: np.random.Generator) -> Weighted:
    """After a call that resampled, the threshold drops to 0.46 for the next call."""
    n = len(w)
    _TRIGGER["just_fired"] = _effective_size(w) < (0.46 if _TRIGGER["just_fired"] else 0.5) * n
    if _TRIGGER["just_fired"]:
        return comb(w, n, rng.random(n)), _equal_weights(n)
    return np.arange(n), w.copy()


@faulty("multinomial", ess_threshold=0.5)
def trigger_with_a_loose_early_exit(w: Floats, rng: np.random.Generator) -> Ints:
    """It stays idle if no weight tops 3 / N, though flat-topped weights can then be at N / 3."""
    n = len(w)
    if w.max() * n < 3 or _effective_size(w) >= 0.5 * n:
        return np.arange(n)
    return locate(w, rng.random(n))


@faulty("systematic", ess_threshold=0.5)
def idle_step_lifts_the_faintest_weights(w: Floats, rng: np.random.Generator) -> Weighted:
    """An idle call lifts live weights to 1e-6, which at big N is a tenth of the mean or more."""
    n = len(w)
    if _effective_size(w) < 0.5 * n:
        return comb(w, n, rng.random()), _equal_weights(n)
    lifted = np.where(w > 0, np.maximum(w, 1e-6), 0.0)
    return np.arange(n), lifted / lifted.sum()
