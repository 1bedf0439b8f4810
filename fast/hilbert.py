"""Hilbert keys, and the order of a point set along the curve."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..contract.conventions import HIGHEST_DIMENSION
from ..contract.errors import InputError
from . import curve_kernels
from .arguments import as_array, as_floats
from .compiled import COMPILING
from .kernels import Floats, Integers
from .plane_keys import keys_in_the_plane

#: Past these, a table would be too large for the processor's cache.
TABULATED_DIMENSIONS = range(3, 8)
#: Beyond what would give each point a cell. ψ crowds a typical cloud into the cube's middle.
SPARE_BITS, SPARE_LEVELS = 6, 2


@cache
def _table(d: int) -> NDArray[np.uint16]:
    table = curve_kernels.build_table(d)
    return table.astype(np.min_scalar_type(max(table.max(), 256)))


def _keys(cells: NDArray[Any], bits: int) -> tuple[NDArray[np.uint64], int]:
    """The keys, and all the coordinates or-ed together."""
    d, keys = cells.shape[1], np.empty(len(cells), np.uint64)
    # The short cuts count on compiled integers, which wrap round.
    if d == 2 and COMPILING:
        return keys, keys_in_the_plane(cells.reshape(-1), bits, keys)
    if d in TABULATED_DIMENSIONS and COMPILING:
        return keys, curve_kernels.keys_by_table(cells.reshape(-1), (0,) * d, bits, _table(d), keys)
    curve_kernels.keys_by_walking(cells, bits, keys)
    return keys, int(np.bitwise_or.reduce(cells, axis=None))


def hilbert_index(cells: ArrayLike, bits: int) -> NDArray[np.uint64]:
    """The position along the curve of each row of an (n, d) integer array, where d·bits ≤ 64.

    >>> hilbert_index([[0, 0], [0, 1], [1, 1], [1, 0]], 1).tolist()
    [0, 1, 2, 3]
    """
    array = np.ascontiguousarray(as_array(cells, "cells"))
    try:
        if array.dtype.kind == "O":
            array = np.array([[x.__index__() for x in row] for row in array], np.uint64)
        elif isinstance(cells, list) and array.dtype.kind == "f" and bits == 64:
            array = np.array([[x.__index__() for x in row] for row in cells], np.uint64)
    except (AttributeError, OverflowError, TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.dtype.kind not in "iu" or not array.shape[1]:
        raise InputError("The cells must be an (n, d) array of integers.")
    d = array.shape[1]
    if not isinstance(bits, int | np.integer) or not 0 <= d * int(bits) <= 64:
        raise InputError(
            f"Keys have 64 bits, so at d = {d} the depth must be "
            f"from 0 to {64 // d}, not {bits!r}; "
            "reference.hilbert_index has no limit."
        )
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder())
    keys, seen = _keys(array, int(bits))
    if seen >> int(bits) if bits < 64 else seen < 0 and array.dtype.kind == "i":
        raise InputError(
            f"With {bits} bits, every coordinate must be from 0 to {2 ** int(bits) - 1}."
        )
    return keys


def _standardised(points: Floats) -> Floats:
    with np.errstate(all="ignore"):
        # Scaled first, so that no square overflows.
        scaled = points / np.maximum(np.abs(points).max(axis=0), 1e-300)
        scaled -= scaled.mean(axis=0)
        return np.asarray(scaled / np.maximum(scaled.std(axis=0), 1e-300))


def _require_finite(points: Floats) -> None:
    if not np.isfinite(points).all():
        row, axis = np.argwhere(~np.isfinite(points))[0]
        value = "NaN" if np.isnan(points[row, axis]) else "infinite"
        raise InputError(
            f"Coordinate {axis} of point {row} is {value}, so it has no place in an order."
        )


def hilbert_order(points: ArrayLike, *, standardise: bool = False) -> Integers:
    """The permutation that puts points of R^d, one a row, in order along the Hilbert curve.

    Points reach the cube through ψ, which suits coordinates of order 1; ``standardise`` first
    centres and scales each. Points that ψ's floats cannot tell apart are ordered again from their
    own coordinates, and duplicates keep their order.

    >>> hilbert_order([(1, -1), (-1, -1), (1, 1), (-1, 1)]).tolist()
    [1, 3, 2, 0]
    """
    raw = as_floats(points, "points")
    raw = raw[:, None] if raw.ndim == 1 else raw
    n, d = raw.shape
    if not 1 <= d <= HIGHEST_DIMENSION:
        raise InputError(f"Points must have 1 to {HIGHEST_DIMENSION} coordinates, not {d}.")
    index_bits = n.bit_length()
    bits = min(-(-(index_bits + SPARE_BITS) // d) + SPARE_LEVELS, (63 - index_bits) // d)
    if d == 1 or not n or not bits or standardise:
        _require_finite(raw)
    if d == 1 or not n:
        return np.argsort(raw[:, 0], kind="stable").astype(np.int64, copy=False)
    mapped = _standardised(raw) if standardise else raw
    cells = np.empty((n, d), np.int32)
    if not curve_kernels.coarse_cells(mapped.reshape(-1), bits, cells.reshape(-1)):
        _require_finite(raw)
    # Sorting short keys with the index in their low bits is several times faster than argsort.
    keys, _ = _keys(cells, bits)
    curve_kernels.tag_with_index(keys, index_bits)
    keys.sort()
    order = keys.view(np.int64)
    curve_kernels.untag(mapped, raw, order, index_bits)
    return order
