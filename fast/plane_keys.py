"""Hilbert keys in the plane, for all levels at once and with no table.

A frame says whether to swap the coordinates and whether to complement them. Read as the element
z = swap + complement·ω of the field with four elements, each level sends it to a·conj(z) + b,
where a and b depend on that level's bits alone. Conjugating every other level leaves affine maps,
which a prefix scan composes in a few rounds. Bit k of each word belongs to one level.
"""

from typing import Any

import numpy as np
from numpy import bitwise_and as both
from numpy import bitwise_or as either
from numpy import bitwise_xor as differ
from numpy import left_shift, right_shift
from numpy.typing import NDArray

from .compiled import kernel

# NumPy's functions keep a narrow type where numba's operators would widen it to 64 bits, and so
# fill each vector with four times as many points.
Lane = Any
Array = NDArray[Any]

BLOCK = 512


@kernel()
def _product(a0: Lane, a1: Lane, b0: Lane, b1: Lane) -> tuple[Lane, Lane]:
    """(a0 + a1·ω)(b0 + b1·ω), where ω² = ω + 1."""
    low = both(a0, b0)
    return differ(low, both(a1, b1)), differ(low, both(differ(a0, a1), differ(b0, b1)))


@kernel()
def _compose(maps: tuple[Lane, Lane, Lane, Lane], reach: Lane) -> tuple[Lane, Lane, Lane, Lane]:
    """Each level's map, after that of the level ``reach`` above it."""
    a0, a1, b0, b1 = maps
    c0, c1 = _product(a0, a1, right_shift(b0, reach), right_shift(b1, reach))
    a0, a1 = _product(a0, a1, right_shift(a0, reach), right_shift(a1, reach))
    return a0, a1, differ(b0, c0), differ(b1, c1)


@kernel()
def _spaced(byte: Lane) -> Lane:
    """With a zero after each bit."""
    x = np.uint16(byte)
    x = both(either(x, left_shift(x, np.uint16(4))), np.uint16(0x0F0F))
    x = both(either(x, left_shift(x, np.uint16(2))), np.uint16(0x3333))
    return both(either(x, left_shift(x, np.uint16(1))), np.uint16(0x5555))


@kernel()
def _fill(flat: Array, bits: int, high: Array, low: Array, woven: Array, keys: Array) -> Lane:
    lane, width, seen = high.dtype.type, np.iinfo(high.dtype).bits, flat.dtype.type(0)
    even, spare = lane(0xAAAAAAAA), lane((width - bits) % width)
    high_bytes, low_bytes, pairs = high.view(np.uint8), low.view(np.uint8), woven.view(np.uint16)
    for first in range(0, len(keys), BLOCK):
        block, rows = keys[first : first + BLOCK], flat[2 * first :]
        for i in range(len(block)):
            x, y = rows[2 * i], rows[2 * i + 1]
            seen = either(seen, either(x, y))
            # A digit's low bit is x ^ y in every frame.
            high[i], low[i] = left_shift(lane(x), spare), left_shift(lane(x ^ y), spare)
        for i in range(len(block)):
            x, e = high[i], low[i]
            maps = lane(~e ^ e & even), e, lane(x ^ ~e ^ x & e & even), lane(x & e)
            maps = _compose(_compose(_compose(_compose(maps, lane(1)), lane(2)), lane(4)), lane(8))
            _, _, z0, z1 = _compose(maps, lane(16)) if width > 16 else maps
            swap, complement = right_shift(lane(z0 ^ z1 & even), lane(1)), right_shift(z1, lane(1))
            high[i] = x ^ complement ^ swap & e
        for i in range(len(block) * width // 8):
            pairs[i] = either(
                left_shift(_spaced(high_bytes[i]), np.uint16(1)), _spaced(low_bytes[i])
            )
        for i in range(len(block)):
            block[i] = np.uint64(woven[i]) >> np.uint64(2 * spare)
    return seen


def keys_in_the_plane(flat: Array, bits: int, keys: NDArray[np.uint64]) -> int:
    """Returns all the coordinates or-ed together."""
    lane, double = (np.uint16, np.uint32) if bits <= 16 else (np.uint32, np.uint64)
    high, low, woven = np.empty(BLOCK, lane), np.empty(BLOCK, lane), np.empty(BLOCK, double)
    return int(_fill(flat, bits, high, low, woven, keys))
