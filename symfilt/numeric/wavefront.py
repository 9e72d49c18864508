"""A cascade of biquads with each section in a lane of a vector register. Importing this needs Numba.

Section k works on sample i - 2k, so all the sections step at once, and eight cost little more than one.
(A lag of one sample would do, but each step would then wait for the slow shift between lanes.)
Each lane does just the operations of scipy.signal.sosfilt, so the samples are the same to the last bit.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

# The rows of the scratch array, which has a column for each lane.
B0, B1, B2, A1, A2, S1, S2, WAITING, NEXT = range(9)


def wavefront(count: int, signature: tuple[Any, ...]) -> Callable[..., bool]:
    """Return a compiled kernel(x, y, state, sos) for at most `count` sections of real doubles."""
    steady = _steady_loop(count)

    def kernel(x: np.ndarray, y: np.ndarray, state: np.ndarray, sos: np.ndarray) -> bool:
        lanes, length = np.empty((9, count)), x.shape[1]
        for row in range(len(x)):
            lanes[:] = 0.0
            lanes[B0] = 1.0  # spare lanes pass their samples on
            for k in range(len(sos)):
                lanes[B0, k], lanes[B1, k], lanes[B2, k] = sos[k, 0], sos[k, 1], sos[k, 2]
                lanes[A1, k], lanes[A2, k] = sos[k, 4], sos[k, 5]
                lanes[S1, k], lanes[S2, k] = state[row, 2 * k], state[row, 2 * k + 1]
            if length < 2 * count:
                for i in range(length):
                    y[row, i] = _through(lanes, 0, count, x[row, i])
            else:
                for k in range(count - 1, 0, -1):  # fill the lanes
                    for j in range(2):
                        lanes[WAITING + j, k] = _through(lanes, 0, k, x[row, 2 * (count - 1 - k) + j])
                steady(x[row], y[row], lanes)
                for k in range(count - 1, 0, -1):  # and drain them
                    for j in range(2):
                        y[row, length - 2 * k + j] = _through(lanes, k, count, lanes[WAITING + j, k])
            for k in range(len(sos)):
                state[row, 2 * k], state[row, 2 * k + 1] = lanes[S1, k], lanes[S2, k]
        return True

    return numba.njit([signature], nogil=True)(kernel)


@numba.njit("float64(float64[:, ::1], intp, intp, float64)", nogil=True)
def _through(lanes: np.ndarray, first: int, last: int, value: float) -> float:
    for k in range(first, last):
        out = lanes[B0, k] * value + lanes[S1, k]
        lanes[S1, k] = lanes[B1, k] * value - lanes[A1, k] * out + lanes[S2, k]
        lanes[S2, k] = lanes[B2, k] * value - lanes[A2, k] * out
        value = out
    return value


def _steady_loop(count: int) -> Any:
    """Return the loop that runs while every lane is busy. Numba has no vector type, so it is LLVM code."""
    vector, int32 = ir.VectorType(ir.DoubleType(), count), ir.IntType(32)
    shift = ir.Constant(ir.VectorType(int32, count), [0, *range(count - 1)])

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = [
            context.make_array(t)(context, builder, a) for t, a in zip(signature.args, args, strict=True)
        ]

        def address(which: int, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, signature.args[which], arrays[which], index)

        intp = context.get_value_type(numba.intp)
        homes = [builder.bitcast(address(2, intp(row), intp(0)), vector.as_pointer()) for row in range(9)]
        registers = [cgutils.alloca_once_value(builder, builder.load(home, align=8)) for home in homes]
        lag = intp(2 * (count - 1))
        with cgutils.for_range(builder, builder.sub(arrays[0].nitems, lag)) as loop:
            b0, b1, b2, a1, a2, s1, s2, waiting, following = map(builder.load, registers)
            value = builder.insert_element(
                waiting, builder.load(address(0, builder.add(loop.index, lag))), int32(0)
            )
            out = builder.fadd(builder.fmul(b0, value), s1)
            builder.store(
                builder.fadd(builder.fsub(builder.fmul(b1, value), builder.fmul(a1, out)), s2), registers[S1]
            )
            builder.store(builder.fsub(builder.fmul(b2, value), builder.fmul(a2, out)), registers[S2])
            builder.store(following, registers[WAITING])
            builder.store(builder.shuffle_vector(out, out, shift), registers[NEXT])
            builder.store(builder.extract_element(out, int32(count - 1)), address(1, loop.index))
        for row in (S1, S2, WAITING, NEXT):
            builder.store(builder.load(registers[row]), homes[row], align=8)
        return context.get_dummy_value()

    @intrinsic
    def steady(typing_context: Any, source: Any, target: Any, lanes: Any) -> Any:
        return numba.void(source, target, lanes), emit

    return steady
