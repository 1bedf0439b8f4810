"""The resampling kernels.

Where counts have bounds to keep, M·w is held in fixed point, so that running sums are exact, never
decrease, and take one cycle. Each kernel finds where each particle's run of slots ends, with few
branches on the weights or the uniforms; the last live particle's run ends at M, whatever rounding
did.

``out`` takes M ancestors in increasing order or, if ``counts`` is set, N zeroed counts.
``source`` is the address of a bit generator whose lock the caller holds.
"""

import numpy as np
from numpy.typing import NDArray

from .compiled import kernel
from .instructions import LANES, sign, splat, uniform

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

BLOCK = 1024
LOOK_AHEAD = 4
DRAWN_AHEAD = 512
#: 2^-45 is above a sum's rounding, so that 49 * (1 / 49) still earns its sure copy.
NUDGE_BITS = 45
#: Sums outside this range could overflow or underflow when scaled.
SMALLEST_SUM, LARGEST_SUM = 1e-280, 1e300
_LOG_TWO, _ROOT_TWO_BITS = np.log(2), np.sqrt(2).view(np.uint64)


@kernel(inline="always")
def _give(out: Integers, counts: bool, particle: int, start: int, stop: int) -> None:
    if counts:
        out[np.uint64(particle)] = stop - start
    elif stop - start <= LANES and start + LANES <= len(out):
        # Slots written beyond ``stop`` are overwritten by their own particles.
        splat(out, start, particle)
    else:
        for slot in range(start, stop):
            out[np.uint64(slot)] = particle


@kernel(fastmath={"reassoc"})
def _block_summary(weights: Floats) -> tuple[float, int, int]:
    total, any_bits, all_bits = 0.0, 0, -1
    for i in range(len(weights)):
        bits = int(np.float64(weights[i]).view(np.int64))
        total, any_bits, all_bits = total + weights[i], any_bits | bits, all_bits & bits
    return total, any_bits, all_bits


@kernel()
def checked_sum(weights: Floats) -> float:
    """The sum to a few ε, negated if the weights are all equal; 0 if they need a closer look."""
    total, lost, any_bits, all_bits = 0.0, 0.0, 0, -1
    for start in range(0, len(weights), BLOCK):
        part, some, every = _block_summary(weights[start : start + BLOCK])
        any_bits, all_bits = any_bits | some, all_bits & every
        after = total + (part + lost)
        total, lost = after, (part + lost) - (after - total)
    if any_bits < 0 or not SMALLEST_SUM < total < LARGEST_SUM:
        return 0.0
    return -total if any_bits == all_bits else total


@kernel(inline="always")
def _fixed_point(weights: Floats, total: float, m: int) -> tuple[int, float, int]:
    """The bits after the point, the factor from a weight to M·w, and the last live index."""
    bits = 52
    while m >> (62 - bits):
        bits -= 1
    last = len(weights) - 1
    while weights[last] == 0:
        last -= 1
    return bits, m * float(1 << bits) / total, last


@kernel(inline="always")
def _split(weight: float, scale: float, bits: int, sure_copies: bool) -> tuple[int, int]:
    """A particle's sure copies, and the mass that is left to draw from."""
    mass = int(weight * scale)
    if not sure_copies:
        return 0, mass
    sure = (mass + (mass >> NUDGE_BITS) + 1) >> bits
    return sure, max(mass - (sure << bits), 0)


@kernel()
def remainders(weights: Floats, total: float, m: int) -> tuple[int, int]:
    """The slots that are left after the sure copies, and the mass that they are drawn from."""
    bits, scale, _ = _fixed_point(weights, total, m)
    slots, left = m, 0
    for i in range(len(weights)):
        sure, mass = _split(weights[i], scale, bits, True)
        slots, left = slots - sure, left + mass
    return max(slots, 0), left


@kernel()
def is_sure_copy(weights: Floats, total: float, m: int, slots: int, i: int, u: float) -> bool:
    """Whether the point ``u`` of the way through particle i's M·w falls in a sure copy."""
    bits, scale, _ = _fixed_point(weights, total, m)
    sure, mass = _split(weights[i], scale, bits, True)
    return sure > 0 and (not slots or int(u * ((sure << bits) + mass)) >= mass)


@kernel()
def one_offset(
    weights: Floats, total: float, m: int, u: float, out: Integers, counts: bool
) -> None:
    bits, scale, last = _fixed_point(weights, total, m)
    running, start = (1 << bits) - 1 - int(u * (1 << bits)), 0
    for i in range(last):
        running += int(weights[i] * scale)
        stop = min(running >> bits, m)
        _give(out, counts, i, start, stop)
        start = stop
    _give(out, counts, last, start, m)


@kernel()
def round_the_circle(
    weights: Floats, total: float, m: int, u: float, first: int, out: Integers, counts: bool
) -> None:
    """Slot 0's position is ``u`` of the way through particle ``first``, and the rest follow it."""
    bits, scale, _ = _fixed_point(weights, total, m)
    n, own = len(weights), max(int(weights[first] * scale), 1)
    position = min(int(u * own), own - 1)
    # The slots from ``end`` on have come round to ``first`` again.
    end = max(m - (position >> bits), 1)
    last = first + n - 1
    while last > first and weights[last - n * (last >= n)] == 0:
        last -= 1
    running = (1 << bits) - 1 - position + own
    start = leading = min(running >> bits, end)
    _give(out, counts, first, 0, start)
    for low, high in ((first + 1, min(last, n)), (0, last - n)):
        for i in range(low, high):
            running += int(weights[np.uint64(i)] * scale)
            stop = min(running >> bits, end)
            _give(out, counts, i, start, stop)
            start = stop
    if last > first:
        _give(out, counts, last % n, start, end)
        start = end
    _give(out, counts, first, start - leading * counts, m)


@kernel()
def strata(
    weights: Floats,
    total: float,
    m: int,
    slots: int | None,
    source: int,
    out: Integers,
    counts: bool,
) -> None:
    """``slots`` is from ``remainders``, or None if there are no sure copies.

    Only the strata in which some particle ends are given uniforms; the others cannot matter.
    """
    bits, scale, last = _fixed_point(weights, total, m)
    one, offsets = 1 << bits, np.empty(2 * DRAWN_AHEAD, np.int64)
    running = copies = start = drawn = 0
    used = previous = -1
    for first in range(0, last, DRAWN_AHEAD):
        block = weights[first : min(first + DRAWN_AHEAD, last)]
        for k in range(drawn, used + len(block) + 1):
            offsets[k & 2 * DRAWN_AHEAD - 1] = int(uniform(source) * one)
        drawn = max(drawn, used + len(block) + 1)
        for i in range(len(block)):
            sure, mass = _split(block[i], scale, bits, slots is not None)
            running, copies = running + mass, copies + sure
            stratum = running >> bits
            used += stratum > previous
            reached = stratum + (offsets[used & 2 * DRAWN_AHEAD - 1] < running & one - 1)
            stop = min(reached if slots is None else copies + min(reached, slots), m)
            _give(out, counts, first + i, start, stop)
            start, previous = stop, stratum
    _give(out, counts, last, start, m)


@kernel(fastmath={"contract"})
def to_exponentials(uniforms: Floats) -> None:
    """−log(1 − u) in place, to a few ε. Unlike NumPy's, this logarithm runs four at a time."""
    for i in range(len(uniforms)):
        # 1 − u = f · 2^−k, with f between √½ and √2.
        bits = np.float64(1 - uniforms[i]).view(np.uint64)
        k = (_ROOT_TWO_BITS - bits) >> np.uint64(52)
        f = np.uint64(bits + (k << np.uint64(52))).view(np.float64)
        s = (1 - f) / (1 + f)
        # −log f = 2 artanh s, and s² < 0.03, so the first term left out is below ε/8.
        square, even, odd = s * s, 2 / 17, 2 / 19
        for power in range(13, 0, -4):
            even, odd = even * square**2 + 2 / power, odd * square**2 + 2 / (power + 2)
        uniforms[i] = np.int32(k) * _LOG_TWO + s * (even + square * odd)


@kernel()
def _accumulate(gaps: Floats) -> None:
    """Running sums, four at a time so that they wait for one addition; up to three are left."""
    total = 0.0
    for block in range(len(gaps) // 4):
        k = 4 * block
        two = gaps[k] + gaps[k + 1]
        three = two + gaps[k + 2]
        four = three + gaps[k + 3]
        gaps[k], gaps[k + 1], gaps[k + 2] = total + gaps[k], total + two, total + three
        gaps[k + 3] = total = total + four


@kernel()
def independent(
    weights: Floats,
    total: float,
    m: int,
    left: int | None,
    gaps: Floats,
    out: Integers,
    counts: bool,
) -> None:
    """``gaps`` are uniforms, LOOK_AHEAD more than the slots drawn, and are overwritten.

    They become exponentials, whose running sums, over the next one, are sorted uniforms. ``left``
    is from ``remainders``, or None if there are no sure copies.
    """
    bits, scale, last = _fixed_point(weights, total, m)
    slots = len(gaps) - LOOK_AHEAD
    to_exponentials(gaps)
    _accumulate(gaps)
    length = gaps[slots]
    gaps[slots:] = np.inf
    stretch = length / (total if left is None else max(left, 1))
    # Non-negative floats are ordered as their bits are, and integers compare faster.
    positions = gaps.view(np.int64)
    # No count has a bound to keep here, so a float sum will do, and spares two conversions.
    running, copies, drawn, start = 0.0, 0, 0, 0
    # A remainder is below 1, so it seldom takes several draws.
    reach = LOOK_AHEAD if left is None else LOOK_AHEAD - 1
    for i in range(last):
        if left is None:
            running += weights[i]
        else:
            sure, mass = _split(weights[i], scale, bits, True)
            running, copies = running + mass, copies + sure
        edge, passed = np.float64(running * stretch).view(np.int64), reach
        while passed == reach:
            passed = 0
            for ahead in range(reach):
                passed -= (positions[np.uint64(drawn + ahead)] - edge) >> 63
            drawn += passed
        stop = min(copies + drawn, m)
        _give(out, counts, i, start, stop)
        start = stop
    _give(out, counts, last, start, m)


@kernel()
def pairings(
    weights: Floats, total: float, m: int, source: int, out: Integers, counts: bool
) -> None:
    """Each particle draws a uniform, to settle with the earlier one that still holds a fraction."""
    bits, scale, last = _fixed_point(weights, total, m)
    one = 1 << bits
    rounded_up = np.zeros(last + 1, np.uint8)
    running = holder = 0
    for i in range(last + 1):
        mass = int(weights[i] * scale)
        held, part = running & one - 1, mass & one - 1
        running += mass
        full = sign(one - 1 - held - part)
        # Masks, since a branch on a uniform would be mispredicted half of the time.
        share = held ^ ((held ^ (one - part)) & full)
        other = part ^ ((part ^ (one - held)) & full)
        holder_wins = sign(int(uniform(source) * (share + other)) - share)
        swap = (holder ^ i) & holder_wins
        winner, loser = i ^ swap, holder ^ swap
        rounded_up[np.uint64(winner)] = full & 1
        holder = winner ^ ((winner ^ loser) & full)
    # Rounding may leave the holder just short of the last offspring.
    rounded_up[holder] = running >> bits < m
    start = 0
    for i in range(last):
        stop = min(start + (int(weights[i] * scale) >> bits) + int(rounded_up[i]), m)
        _give(out, counts, i, start, stop)
        start = stop
    _give(out, counts, last, start, m)


@kernel()
def refill_dead_slots(dead: NDArray[np.bool_], deaths: int, out: Integers) -> None:
    """Spread the redraws at the front of ``out`` over the dead slots, in place."""
    for slot in range(len(dead) - 1, -1, -1):
        deaths -= dead[slot]
        out[slot] = slot ^ ((slot ^ out[min(deaths, slot)]) & -np.int64(dead[slot]))


@kernel()
def lead_with(weights: Floats, i: int, drawn: bool, out: Integers, counts: bool) -> None:
    """Put ``i`` first: one of its copies or, if ``drawn``, a new one.

    One draw fewer was then made, so the last live particle has a slot to give up.
    """
    if counts:
        out[_fixed_point(weights, 1.0, 1)[2]] -= drawn
        out[i] += drawn
        return
    for slot in range(len(out) - 1 if drawn else np.searchsorted(out, i), 0, -1):
        out[np.uint64(slot)] = out[np.uint64(slot - 1)]
    out[0] = i


@kernel()
def count_round(first: int, out: Integers) -> None:
    for slot in range(len(out)):
        out[slot] = first + slot - len(out) * (first + slot >= len(out))


@kernel()
def count_past(first: int, out: Integers) -> None:
    for slot in range(len(out)):
        out[slot] = slot - (slot <= first)
    out[0] = first
