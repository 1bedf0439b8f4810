"""The Hilbert kernels. The curve is the oracle's; a frame is an entry corner and a rotation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compiled import kernel

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]
Array = NDArray[Any]
Word = np.uint64
Half = np.uint32

ONE = np.uint64(1)
#: ψ's floats are multiples of 2^-54, and one more level sets 1.0 apart.
FULL_DEPTH = 55
BLOCK, UNROLLED = 512, 8
FEW = 24
#: Beyond those that would give each point of a group a key of its own.
SPARE_KEY_BITS = 4


@kernel(inline="always")
def _rotate_left(word: Word, places: int, d: int) -> Word:
    mask = ~Word(0) >> Word(64 - d)
    # In two steps, since a shift by 64 is undefined.
    return (word << Word(places) | word >> ONE >> Word(d - 1 - places)) & mask


@kernel(inline="always")
def _descend(corner: Word, entry: Word, rotation: int, d: int) -> tuple[Word, Word, int]:
    """When this corner's sub-cube is visited, and the frame inside it."""
    step = _rotate_left(corner ^ entry, (d - rotation) * (rotation > 0), d)
    for shift in (1, 2, 4, 8, 16, 32):
        step ^= step >> Word(shift)
    axis = 0
    if step:
        even = (step - ONE) & ~ONE
        entry ^= _rotate_left(even ^ even >> ONE, rotation, d)
        axis = 1
        while axis < d and even >> Word(axis) & ONE:
            axis += 1
    turned = rotation + axis + 1
    return step, entry, turned - d * (turned >= d) - d * (turned >= 2 * d)


@kernel()
def _walk(cell: Array, high: int, low: int, entry: Word, rotation: int) -> tuple[Word, Word, int]:
    """The key's digits for levels ``high - 1`` down to ``low``, and the frame reached."""
    d, key = len(cell), Word(0)
    for level in range(high - 1, low - 1, -1):
        corner = Word(0)
        for axis in range(d):
            corner |= (Word(cell[axis]) >> Word(level) & ONE) << Word(axis)
        step, entry, rotation = _descend(corner, entry, rotation, d)
        key = key << ONE << Word(d - 1) | step
    return key, entry, rotation


@kernel()
def keys_by_walking(cells: Array, bits: int, keys: Words) -> None:
    for i in range(len(cells)):
        keys[i] = _walk(cells[i], bits, 0, Word(0), 1 % cells.shape[1])[0]


@kernel(inline="always")
def _levels_a_lookup(d: int) -> int:
    """As many as keep the table near the core."""
    return 4 if d == 3 else 2 if d == 4 else 1


@kernel()
def build_table(d: int) -> NDArray[np.uint32]:
    """From a frame and some bits of each coordinate, to the next frame and digits."""
    levels = _levels_a_lookup(d)
    width = d * levels
    table = np.empty(d << d + width, np.uint32)
    numbers = np.full((1 << d, d), -1)
    frames, cell = [(Word(0), rotation) for rotation in range(d)], np.empty(d, np.int64)
    numbers[0], done = np.arange(d), 0
    while done < len(frames):
        for chunk in range(1 << width):
            for axis in range(d):
                cell[axis] = chunk >> axis * levels & (1 << levels) - 1
            digits, entry, rotation = _walk(cell, levels, 0, frames[done][0], frames[done][1])
            if numbers[entry, rotation] < 0:
                numbers[entry, rotation] = len(frames)
                frames.append((entry, rotation))
            table[done << width | chunk] = numbers[entry, rotation] << width | np.int64(digits)
        done += 1
    return table[: done << width].copy()


@kernel()
def keys_by_table(flat: Array, axes: tuple[int, ...], bits: int, table: Array, keys: Words) -> Any:
    """Returns all the coordinates or-ed together. ``axes`` makes d a constant when compiled."""
    d, seen = len(axes), flat.dtype.type(0)
    levels = _levels_a_lookup(d)
    width, lookups = d * levels, -(-bits // levels)
    digits, mask = Half((1 << width) - 1), Half((1 << levels) - 1)
    # Each level of leading zeros only turns the frame, so start that many turns back.
    root = (1 + bits - lookups * levels) % d << width
    columns, states = np.empty((d, BLOCK), Half), np.zeros(BLOCK, Half)
    for first in range(0, len(keys), BLOCK):
        block, rows = keys[first : first + BLOCK], flat[first * d :]
        for i in range(len(block)):
            for axis in range(d):
                seen, columns[axis, i] = np.bitwise_or(seen, rows[i * d + axis]), rows[i * d + axis]
            states[i], block[i] = root, 0
        # A level at a time for the whole block, so that lookups overlap.
        for below in range(lookups - 1, -1, -1):
            down = Half(below * levels & 31)
            for i in range(len(block)):
                # NumPy's functions keep 32 bits, where numba's operators would widen to 64.
                index = np.bitwise_and(states[i], Half(~digits))
                for axis in range(d):
                    chunk = np.bitwise_and(np.right_shift(columns[axis, i], down), mask)
                    index = np.bitwise_or(index, np.left_shift(chunk, Half(axis * levels)))
                states[i] = index
            for group in range(-(-len(block) // UNROLLED)):
                for i in range(UNROLLED):
                    states[group * UNROLLED + i] = table[states[group * UNROLLED + i]]
            for i in range(len(block)):
                block[i] = block[i] << Word(width) | Word(np.bitwise_and(states[i], digits))
    return seen


@kernel(inline="always")
def _psi(x: float) -> float:
    x = min(max(x, -1e150), 1e150)
    return float(0.5 + 0.5 * (x / (np.sqrt(4 + x * x) + 2)))


@kernel()
def to_cube(flat: Floats) -> Floats:
    return np.array([_psi(x) for x in flat])


@kernel()
def coarse_cells(flat: Floats, bits: int, cells: NDArray[np.int32]) -> bool:
    """Returns whether every coordinate is finite."""
    side, finite = float(1 << bits), True
    for i in range(len(flat)):
        finite &= abs(flat[i]) < np.inf
        cells[i] = np.int32(min(_psi(flat[i]) * side, side - 1))
    return finite


@kernel(inline="always")
def _fine_cell(u: float) -> int:
    return min(int(u * (1 << FULL_DEPTH)), (1 << FULL_DEPTH) - 1)


@kernel()
def _spread_out(raw: Floats, members: Array, cells: Array) -> bool:
    """Stretch points that ψ cannot tell apart over the whole cube; False if they are duplicates."""
    distinct = False
    for axis in range(raw.shape[1]):
        low, high = np.inf, -np.inf
        for i in members:
            low, high = min(low, raw[i, axis]), max(high, raw[i, axis])
        distinct |= high > low
        shrink = 0.5 if high - low == np.inf else 1.0
        span = high * shrink - low * shrink
        for i in members:
            cells[i, axis] = (
                _fine_cell((raw[i, axis] * shrink - low * shrink) / span) if span else 0
            )
    return distinct


@kernel()
def _bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


@kernel()
def _levels_that_differ(cells: Array, members: Array) -> int:
    differing = 0
    for i in members:
        for axis in range(cells.shape[1]):
            differing |= cells[i, axis] ^ cells[members[0], axis]
    return _bit_length(differing)


@kernel()
def _sort_stably(keys: Words, members: Array) -> None:
    if len(keys) > FEW:
        by_key = np.argsort(keys, kind="mergesort")
        moved_keys, moved = keys[by_key], members[by_key]
        for k in range(len(keys)):
            keys[k], members[k] = moved_keys[k], moved[k]
        return
    for k in range(1, len(keys)):
        while k and keys[k - 1] > keys[k]:
            keys[k - 1], keys[k] = keys[k], keys[k - 1]
            members[k - 1], members[k] = members[k], members[k - 1]
            k -= 1


@kernel()
def refine(points: Floats, raw: Floats, members: Array) -> None:
    """Put ``members`` in order, in place, going as deep as it takes to part them."""
    count, d = len(members), points.shape[1]
    cells, own = np.empty((count, d), np.int64), np.empty((count, d))
    for k in range(count):
        for axis in range(d):
            cells[k, axis] = _fine_cell(_psi(points[members[k], axis]))
            own[k, axis] = raw[members[k], axis]
    order, keys = np.arange(count), np.empty(count, np.uint64)
    groups = [(0, count, FULL_DEPTH, Word(0), 1 % d)]
    while groups:
        start, stop, high, entry, rotation = groups.pop()
        top = _levels_that_differ(cells, order[start:stop])
        if top == 0:
            if _spread_out(own, order[start:stop], cells):
                groups.append((start, stop, FULL_DEPTH, Word(0), 1 % d))
            continue
        # The levels that the whole group shares are walked once.
        _, entry, rotation = _walk(cells[order[start]], high, top, entry, rotation)
        enough = (_bit_length(stop - start) + SPARE_KEY_BITS) // d + 1
        high, low = top, max(top - min(enough, 64 // d), 0)
        for k in range(start, stop):
            keys[k] = _walk(cells[order[k]], high, low, entry, rotation)[0]
        _sort_stably(keys[start:stop], order[start:stop])
        for k in range(start + 1, stop + 1):
            if k == stop or keys[k] != keys[start]:
                if k - start > 1:
                    _, inner, turned = _walk(cells[order[start]], high, low, entry, rotation)
                    groups.append((start, k, low, inner, turned))
                start = k
    before = members.copy()
    for k in range(count):
        members[k] = before[order[k]]


@kernel()
def tag_with_index(keys: Words, index_bits: int) -> None:
    for i in range(len(keys)):
        keys[i] = keys[i] << Word(index_bits) | Word(i)


@kernel()
def untag(points: Floats, raw: Floats, tagged: NDArray[np.int64], index_bits: int) -> None:
    """Turn sorted, tagged keys into indices, and refine each run of equal keys."""
    start, previous = 0, -1
    for k in range(len(tagged) + 1):
        key = -1
        if k < len(tagged):
            key, tagged[k] = tagged[k] >> index_bits, tagged[k] & (1 << index_bits) - 1
        if key != previous:
            if k - start > 1:
                refine(points, raw, tagged[start:k])
            start, previous = k, key
