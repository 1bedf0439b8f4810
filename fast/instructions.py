"""What the kernels need of the processor, and numba would not emit itself."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from .compiled import instruction

LANES = 8
_WORD = ir.IntType(64)


def place_in(context: Any, builder: Any, array: Any, start: Any, lanes: int) -> Any:
    """A pointer to ``array[start : start + lanes]``, checked under NUMBA_BOUNDSCHECK."""
    if getattr(context, "enable_boundscheck", False):
        end = builder.add(start, _WORD(lanes))
        outside = builder.icmp_unsigned(">", end, array.nitems)
        with builder.if_then(builder.or_(outside, builder.icmp_signed("<", start, _WORD(0)))):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    element = builder.gep(array.data, [start])
    return builder.bitcast(element, ir.VectorType(array.data.type.pointee, lanes).as_pointer())


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, lanes), None)
    for lane in range(lanes):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _emit_give(
    _: Any, out: Any, counts: Any, particle: Any, start: Any, stop: Any, end: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        raw, counts, particle, start, stop, end = arguments
        array, result = (
            context.make_array(out)(context, builder, raw),
            cgutils.alloca_once(builder, _WORD),
        )

        def store(index: Any, value: Any, lanes: int) -> None:
            place = place_in(context, builder, array, index, lanes)
            builder.store(_repeated(builder, value, lanes), place, align=8)

        # One test lets the usual particle through.
        roomy = builder.select(counts, _WORD(-1), builder.sub(end, _WORD(LANES)))
        with builder.if_else(builder.icmp_signed("<=", stop, roomy), likely=True) as (usual, other):
            with usual:
                builder.store(stop, result)
                store(start, particle, LANES)
                more = builder.add(start, _WORD(LANES))
                with (
                    builder.if_then(builder.icmp_signed("<", more, stop), likely=False),
                    cgutils.for_range_slice(builder, more, stop, _WORD(LANES)) as (slot, _),
                ):
                    store(slot, particle, LANES)
            with other:
                least = builder.select(builder.icmp_signed("<", stop, end), stop, end)
                builder.store(least, result)
                with builder.if_else(counts) as (counting, listing):
                    with counting:
                        store(particle, builder.sub(least, start), 1)
                    with (
                        listing,
                        cgutils.for_range_slice(builder, start, least, _WORD(1)) as (slot, _),
                    ):
                        store(slot, particle, 1)
        return builder.load(result)

    return types.int64(out, types.boolean, *[types.int64] * 4), generate


@instruction(_emit_give)
def give(out: Any, counts: bool, particle: int, start: int, stop: int, end: int) -> int:
    """Give a particle its slots, and return where the next one's start.

    Compiled, it writes LANES slots at a time, and those beyond ``stop`` are written again later.
    As a kernel it would count references to ``out`` on every call, which takes ten times as long.
    """
    stop = min(stop, end)
    if counts:
        out[particle] = stop - start
    else:
        out[start:stop] = particle
    return stop


def _emit_count_below(_: Any, values: Any, start: Any, bound: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(values)(context, builder, arguments[0])
        place = place_in(context, builder, array, arguments[1], LANES)
        bounds = _repeated(builder, arguments[2], LANES)
        below = builder.fcmp_ordered("<", builder.load(place, align=8), bounds)
        return builder.ctpop(builder.zext(builder.bitcast(below, ir.IntType(LANES)), _WORD))

    return types.int64(values, types.int64, types.float64), generate


@instruction(_emit_count_below)
def count_below(values: Any, start: int, bound: float) -> int:
    """One comparison."""
    return int(np.count_nonzero(values[start : start + LANES] < bound))
