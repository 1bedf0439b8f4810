"""Uniforms drawn inside a kernel, which then needs no array of them.

A ``source`` is the address of NumPy's public ``bitgen_t``, through which any generator can be
called. For PCG64, the default, it is minus the address of the state, and the same stream is
computed inline in less than half the time. NumPy does not promise where that state lies, so it is
looked for in a spare generator, and used only if that one then behaves exactly as NumPy's own.
"""

import ctypes
import sys
from functools import cache, lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.random import PCG64, Generator

from .compiled import COMPILING, instruction, kernel
from .instructions import place_in

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_WORD, _WIDE, _DOUBLE = ir.IntType(64), ir.IntType(128), ir.DoubleType()


def _emit_inline(builder: Any, address: Any, count: Any, store: Any) -> None:
    place = builder.inttoptr(address, _WIDE.as_pointer())
    increment = builder.load(builder.gep(place, [_WORD(1)]), align=8)
    state = cgutils.alloca_once_value(builder, builder.load(place, align=8))
    # Two steps from one state do not wait for each other. An odd one out is taken singly.
    pairs = builder.and_(count, _WORD(-2))
    jumps = [(_MULTIPLIER, increment)]
    jumps += [(_MULTIPLIER**2 % 2**128, builder.mul(increment, _WIDE(_MULTIPLIER + 1)))]
    for start, stop, steps in ((_WORD(0), pairs, 2), (pairs, count, 1)):
        with cgutils.for_range_slice(builder, start, stop, _WORD(steps)) as (index, _):
            before = builder.load(state)
            for k, (factor, term) in enumerate(jumps[:steps]):
                after = builder.add(builder.mul(before, _WIDE(factor)), term)
                builder.store(after, state)
                store(builder.add(index, _WORD(k)), _emit_output(builder, after))
    builder.store(builder.load(state), place, align=8)


def _emit_output(builder: Any, state: Any) -> Any:
    """The state's halves, xor-ed and rotated by its top six bits."""
    high = builder.trunc(builder.lshr(state, _WIDE(64)), _WORD)
    folded, turn = builder.xor(high, builder.trunc(state, _WORD)), builder.lshr(high, _WORD(58))
    back = builder.and_(builder.neg(turn), _WORD(63))
    return builder.or_(builder.lshr(folded, turn), builder.shl(folded, back))


def _emit_calls(builder: Any, address: Any, count: Any, store: Any) -> None:
    state = ir.IntType(8).as_pointer()
    next_double = ir.FunctionType(_DOUBLE, [state]).as_pointer()
    bitgen = ir.LiteralStructType([state, state, state, next_double])
    fields = builder.load(builder.inttoptr(address, bitgen.as_pointer()))
    with cgutils.for_range(builder, count) as loop:
        call = builder.call(builder.extract_value(fields, 3), [builder.extract_value(fields, 0)])
        store(loop.index, call)


def _emit_draw(_: Any, source: Any, out: Any, start: Any, stop: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, raw, start, stop, bits = arguments
        array, whole = context.make_array(out)(context, builder, raw), out.dtype == types.int64
        some = builder.icmp_signed("<", start, stop)
        count = builder.select(some, builder.sub(stop, start), _WORD(0))

        def store(index: Any, value: Any) -> None:
            place = place_in(context, builder, array, builder.add(start, index), 1)
            builder.store(value, builder.bitcast(place, value.type.as_pointer()))

        def store_word(index: Any, word: Any) -> None:
            value = builder.lshr(word, builder.sub(_WORD(64), bits) if whole else _WORD(11))
            if not whole:
                value = builder.fmul(builder.sitofp(value, _DOUBLE), _DOUBLE(2.0**-53))
            store(index, value)

        def store_double(index: Any, u: Any) -> None:
            one = builder.sitofp(builder.shl(_WORD(1), bits), _DOUBLE)
            store(index, builder.fptosi(builder.fmul(u, one), _WORD) if whole else u)

        with builder.if_else(builder.icmp_signed("<", source, _WORD(0))) as (inline, called):
            with inline:
                _emit_inline(builder, builder.neg(source), count, store_word)
            with called:
                _emit_calls(builder, source, count, store_double)

    return types.void(types.int64, out, *[types.int64] * 3), generate


@instruction(_emit_draw)
def draw(source: int, out: Any, start: int, stop: int, bits: int) -> None:
    """Uniforms for ``out[start:stop]`` or, if it holds integers, their leading ``bits``."""
    state, _, _, function = (ctypes.c_size_t * 4).from_address(source)
    next_double = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)(function)
    for k in range(start, stop):
        out[k] = next_double(state) * (2**bits if out.dtype.kind == "i" else 1)


@kernel()
def _draw_all(source: int, out: Any) -> None:
    draw(source, out, 0, len(out), 53)


@cache
def _state_offset() -> int:
    """How far into a PCG64 its state lies, or 0 if the stream cannot be computed inline."""
    if not COMPILING or sys.implementation.name != "cpython" or sys.maxsize < 2**62:
        return 0
    ours, theirs, drawn = PCG64(1), PCG64(1), np.empty(15)
    state = ours.state["state"]
    layout = b"".join(state[name].to_bytes(16, sys.byteorder) for name in ("state", "inc"))
    offset = ctypes.string_at(id(ours), PCG64.__basicsize__).find(layout)
    if offset <= 0:
        return 0
    _draw_all(-id(ours) - offset, drawn)
    same = np.array_equal(drawn, Generator(theirs).random(len(drawn)))
    return offset if same and ours.state == theirs.state else 0


# The cache keeps each generator alive, and so its address valid.
@lru_cache(maxsize=16)
def source_of(rng: Generator) -> tuple[Any, int]:
    """The lock to hold while a kernel draws from this generator, and its ``source``."""
    bits = rng.bit_generator
    if type(bits) is PCG64 and (offset := _state_offset()):
        return bits.lock, -id(bits) - offset
    return bits.lock, bits.ctypes.bit_generator.value
