"""The resampling kernels.

Where counts have bounds to keep, M·w is held in fixed point, so that running sums are exact, never
decrease, and take one cycle. Each kernel finds where each particle's run of slots ends, with few
branches on the weights or the uniforms; the last live particle's run ends at M, whatever rounding
did.

``out`` takes M ancestors in increasing order or, if ``counts`` is set, N zeroed counts.
``source`` stands for a bit generator whose lock the caller holds.
"""

import numpy as np
from numpy.typing import NDArray

from .compiled import kernel
from .instructions import LANES, count_below, give
from .uniforms import draw

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

BLOCK = 1024
#: One for the last gap, and three that ``_accumulate`` may leave.
SPARE_DRAWS = 4
DRAWN_AHEAD = 512
GROUP = 4
#: 2^-45 is above a sum's rounding, so that 49 * (1 / 49) still earns its sure copy.
NUDGE_BITS = 45
#: Sums outside this range could overflow or underflow when scaled.
SMALLEST_SUM, LARGEST_SUM = 1e-280, 1e300
_LOG_TWO, _ROOT_TWO_BITS = np.log(2), np.sqrt(2).view(np.uint64)
_TWO_TO_52_BITS = int(np.float64(2**52).view(np.int64))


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
def _split(mass: int, bits: int) -> tuple[int, int]:
    """A particle's sure copies, and the mass that is left to draw from."""
    sure = (mass + (mass >> NUDGE_BITS) + 1) >> bits
    return sure, max(mass - (sure << bits), 0)


@kernel(inline="always")
def _truncated(x: float) -> int:
    """``int(x)`` for x from 0 to 2^63, by shifts, which run four at a time."""
    word = np.float64(x).view(np.uint64)
    digits = (word << np.uint64(11) | np.uint64(1 << 63)) >> np.uint64(1)
    return int(np.int64(digits >> min(np.uint64(1085) - (word >> np.uint64(52)), np.uint64(63))))


@kernel(inline="always")
def _as_float(whole: int) -> float:
    """``float(whole)`` from 0 to 2^52, by an addition, which runs four at a time."""
    return float(np.int64(whole + _TWO_TO_52_BITS).view(np.float64) - 2.0**52)


@kernel()
def remainders(weights: Floats, total: float, m: int) -> tuple[int, int]:
    """The slots that are left after the sure copies, and the mass that they are drawn from."""
    bits, scale, _ = _fixed_point(weights, total, m)
    slots, left = m, 0
    for i in range(len(weights)):
        sure, mass = _split(_truncated(weights[i] * scale), bits)
        slots, left = slots - sure, left + mass
    return max(slots, 0), left


@kernel()
def _in_step(
    weights: Floats,
    scale: float,
    bits: int,
    low: int,
    high: int,
    running: int,
    start: int,
    end: int,
    out: Integers,
    counts: bool,
) -> tuple[int, int]:
    """Give slots one apart to the particles from ``low``; return the new running sum and start."""
    masses = np.empty(min(len(weights), DRAWN_AHEAD), np.int64)
    for first in range(low, high, DRAWN_AHEAD):
        block = weights[first : min(first + DRAWN_AHEAD, high)]
        # Apart from the sum, the conversions run side by side.
        for k in range(len(block)):
            masses[k] = _truncated(block[k] * scale)
        for group in range(len(block) // GROUP):
            for k in range(GROUP):
                running += masses[GROUP * group + k]
                start = give(out, counts, first + GROUP * group + k, start, running >> bits, end)
        for k in range(len(block) // GROUP * GROUP, len(block)):
            running += masses[k]
            start = give(out, counts, first + k, start, running >> bits, end)
    return running, start


@kernel()
def one_offset(
    weights: Floats, total: float, m: int, u: float, out: Integers, counts: bool
) -> None:
    bits, scale, last = _fixed_point(weights, total, m)
    running = (1 << bits) - 1 - int(u * (1 << bits))
    _, start = _in_step(weights, scale, bits, 0, last, running, 0, m, out, counts)
    give(out, counts, last, start, m, m)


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
    start = leading = give(out, counts, first, 0, running >> bits, end)
    for low, high in ((first + 1, min(last, n)), (0, last - n)):
        running, start = _in_step(weights, scale, bits, low, high, running, start, end, out, counts)
    if last > first:
        start = give(out, counts, last % n, start, end, end)
    give(out, counts, first, start - leading * counts, m, m)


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
    one, offsets = 1 << bits, np.empty(min(last, DRAWN_AHEAD) + 2, np.int64)
    masses = np.empty(min(last, DRAWN_AHEAD), np.int64)
    running = copies = start = used = 0
    # ``offsets[used]`` is that of the latest stratum, and those up to ``drawn`` wait their turn.
    previous, drawn = -1, 1
    for first in range(0, last, DRAWN_AHEAD):
        block = weights[first : min(first + DRAWN_AHEAD, last)]
        for k in range(used, drawn):
            offsets[np.uint64(k - used)] = offsets[np.uint64(k)]
        draw(source, offsets, drawn - used, len(block) + 1, bits)
        used, drawn = 0, max(drawn - used, len(block) + 1)
        for k in range(len(block)):
            masses[k] = _truncated(block[k] * scale)
        for group in range(0, len(block), GROUP):
            for k in range(GROUP):
                i = group + k
                if i >= len(block):
                    break
                mass = masses[np.uint64(i)]
                if slots is not None:
                    sure, mass = _split(mass, bits)
                    copies += sure
                running += mass
                stratum = running >> bits
                used += stratum > previous
                reached = running + (offsets[np.uint64(used)] ^ one - 1) >> bits
                stop = reached if slots is None else copies + min(reached, slots)
                start, previous = give(out, counts, first + i, start, stop, m), stratum
    give(out, counts, last, start, m, m)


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
def _accumulate(gaps: Floats, total: float) -> float:
    """Running sums, four at a time so that they wait for one addition; up to three are left."""
    for block in range(len(gaps) // 4):
        k = 4 * block
        two = gaps[k] + gaps[k + 1]
        three = two + gaps[k + 2]
        four = three + gaps[k + 3]
        gaps[k], gaps[k + 1], gaps[k + 2] = total + gaps[k], total + two, total + three
        gaps[k + 3] = total = total + four
    return total


@kernel()
def independent(
    weights: Floats,
    total: float,
    m: int,
    left: int | None,
    positions: Floats,
    source: int,
    out: Integers,
    counts: bool,
) -> None:
    """``positions`` is scratch, with LANES more entries than there are slots to draw.

    It takes the running sums of exponentials which, over the next one, are sorted uniforms.
    ``left`` is from ``remainders``, or None if there are no sure copies.
    """
    bits, scale, last = _fixed_point(weights, total, m)
    slots, length = len(positions) - LANES, 0.0
    for first in range(0, slots + SPARE_DRAWS, DRAWN_AHEAD):
        gaps = positions[first : min(first + DRAWN_AHEAD, slots + SPARE_DRAWS)]
        draw(source, gaps, 0, len(gaps), 53)
        to_exponentials(gaps)
        length = _accumulate(gaps, length)
    stretch = positions[slots] / (total if left is None else max(left, 1))
    positions[slots:] = np.inf
    # No count has a bound to keep here, so a float sum will do, and spares two conversions.
    running, copies, drawn, start = 0.0, 0, 0, 0
    size = 0 if left is None else min(last, DRAWN_AHEAD)
    sure, rests = np.empty(size, np.int64), np.empty(size)
    for first in range(0, last, DRAWN_AHEAD):
        block = weights[first : min(first + DRAWN_AHEAD, last)]
        if left is not None:
            for k in range(len(block)):
                sure[k], mass = _split(_truncated(block[k] * scale), bits)
                rests[k] = _as_float(mass)
        # A group looks at one window of positions, so that no particle waits for the one before.
        for group in range(0, len(block), GROUP):
            window = drawn
            for k in range(GROUP):
                i = group + k
                if i >= len(block):
                    break
                if left is None:
                    running += block[np.uint64(i)]
                else:
                    running, copies = running + rests[np.uint64(i)], copies + sure[np.uint64(i)]
                passed = count_below(positions, window, running * stretch)
                while passed == LANES:
                    window += LANES
                    passed = count_below(positions, window, running * stretch)
                drawn = window + passed
                start = give(out, counts, first + i, start, copies + drawn, m)
    give(out, counts, last, start, m, m)


@kernel()
def residual_given(
    weights: Floats, total: float, m: int, i: int, source: int, out: Integers, counts: bool
) -> bool:
    """Slot 0 takes one of i's sure copies, or else a draw. Returns False if there is neither."""
    slots, left = remainders(weights, total, m)
    bits, scale, last = _fixed_point(weights, total, m)
    sure, mass = _split(int(weights[i] * scale), bits)
    if not sure and not slots:
        return False
    scratch = np.empty(slots + LANES)
    draw(source, scratch, 0, 1, 53)
    drawn = not sure or (slots > 0 and int(scratch[0] * ((sure << bits) + mass)) < mass)
    # With one draw fewer, the last live particle is given a slot too many, and yields it.
    independent(weights, total, m, left, scratch[int(drawn) :], source, out, counts)
    if counts:
        out[last] -= drawn
        out[i] += drawn
    else:
        for slot in range(m - 1 if drawn else np.searchsorted(out, i), 0, -1):
            out[np.uint64(slot)] = out[np.uint64(slot - 1)]
        out[0] = i
    return True


@kernel()
def _settle(totals: Integers, one: int, outcomes: Integers) -> None:
    """Turn the bits of each pairing's uniform into its outcome, which needs only the totals.

    The low bit says whether the pair's fractions make a whole offspring. The others are set if
    the earlier particle goes on holding a fraction.
    """
    for k in range(len(outcomes)):
        held, part = totals[k] & one - 1, totals[k + 1] - totals[k] & one - 1
        full = held + part >= one
        share, pot = (one - part, 2 * one - held - part) if full else (held, held + part)
        wins = np.int64(outcomes[k]).view(np.float64) * _as_float(pot) < _as_float(share)
        outcomes[k] = full - 2 * (wins != full)


@kernel()
def pairings(
    weights: Floats, total: float, m: int, source: int, out: Integers, counts: bool
) -> None:
    """Each particle draws a uniform, to settle with the earlier one that still holds a fraction."""
    bits, scale, last = _fixed_point(weights, total, m)
    rounded_up = np.zeros(last + 1, np.uint8)
    size = min(last + 1, DRAWN_AHEAD)
    scratch = np.empty(2 * size + 1, np.int64)
    totals, outcomes = scratch[size:], scratch[:size]
    running = holder = 0
    for first in range(0, last + 1, DRAWN_AHEAD):
        block = weights[first : min(first + DRAWN_AHEAD, last + 1)]
        totals[0] = running
        for k in range(len(block)):
            totals[k + 1] = running = running + int(block[k] * scale)
        draw(source, outcomes.view(np.float64), 0, len(block), 53)
        _settle(totals, 1 << bits, outcomes[: len(block)])
        for k in range(len(block)):
            # A mask, since a branch on a uniform would be mispredicted half of the time.
            swap = (holder ^ first + k) & outcomes[k] >> 1
            rounded_up[np.uint64(holder ^ swap)] = outcomes[k] & 1
            holder = first + k ^ swap
    # Rounding may leave the holder just short of the last offspring.
    rounded_up[holder] = running >> bits < m
    start = 0
    for i in range(last):
        stop = start + (int(weights[i] * scale) >> bits) + int(rounded_up[i])
        start = give(out, counts, i, start, stop, m)
    give(out, counts, last, start, m, m)


# Releasing the GIL would cost more than it frees.
@kernel(nogil=False)
def checked_pairings(weights: Floats, source: int, out: Integers) -> bool:
    """Returns False, having drawn nothing, if the weights are equal or need a closer look."""
    total = checked_sum(weights)
    if total > 0:
        pairings(weights, total, len(out), source, out, False)
    return total > 0
