"""What the kernels need of the processor, and numba would not emit itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
_WORD = ir.IntType(64)


def _splat(_: Any, out: Any, start: Any, value: Any) -> Any:
    """``out[start : start + LANES] = value`` as one store."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        lanes = ir.VectorType(_WORD, LANES)
        vector = ir.Constant(lanes, None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[2], ir.IntType(32)(lane))
        place = builder.bitcast(builder.gep(data, [arguments[1]]), lanes.as_pointer())
        builder.store(vector, place, align=8)

    return types.void(out, types.int64, types.int64), generate


def _sign(_: Any, value: Any) -> Any:
    """All ones if ``value`` is negative, else 0. LLVM would turn ``>> 63`` back into a branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        opaque = ir.InlineAsm(ir.FunctionType(_WORD, [_WORD]), "", "=r,0")
        return builder.call(opaque, [builder.ashr(arguments[0], _WORD(63))])

    return types.int64(types.int64), generate


def _uniform(_: Any, source: Any) -> Any:
    """What ``rng.random()`` would return, from the address of NumPy's public ``bitgen_t``.

    Drawn inside a kernel, a uniform needs no array, and only those that matter are drawn. Passing
    numba the Generator itself would cost more than a whole small call.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = ir.IntType(8).as_pointer()
        next_double = ir.FunctionType(ir.DoubleType(), [state]).as_pointer()
        bitgen = ir.LiteralStructType([state, state, state, next_double])
        fields = builder.load(builder.inttoptr(arguments[0], bitgen.as_pointer()))
        return builder.call(builder.extract_value(fields, 3), [builder.extract_value(fields, 0)])

    return types.float64(types.int64), generate


splat: Any = intrinsic(_splat)
sign: Any = intrinsic(_sign)
uniform: Any = intrinsic(_uniform)
