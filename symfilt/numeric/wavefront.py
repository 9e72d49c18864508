"""A cascade of biquads with each section in a lane of a vector register. Importing this needs Numba.

Section k works on sample i - 2k, so all the sections step at once, and eight cost little more than one.
(A lag of one sample would do, but each step would then wait for the slow shift between lanes.)
Each lane does just the operations of scipy.signal.sosfilt, so the samples are the same to the last bit.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

# The rows of a channel's scratch array, which has a column for each lane.
B0, B1, B2, A1, A2, S1, S2, WAITING, NEXT = range(9)


def wavefront(count: int, signature: tuple[Any, ...]) -> Callable[..., bool]:
    """Return a compiled kernel(x, y, state, sos) for at most `count` sections of real doubles.

    Channels go two at a time: one computes while the other waits for its feedback.
    """
    one, two = _steady_loop(count, 1), _steady_loop(count, 2)

    def kernel(x: np.ndarray, y: np.ndarray, state: np.ndarray, sos: np.ndarray) -> bool:
        scratch, length = np.empty((2, 9, count)), x.shape[1]
        lag = min(length, 2 * (count - 1))
        for first in range(0, len(x), 2):
            ways = min(2, len(x) - first)
            for way in range(ways):
                lanes, row = scratch[way], first + way
                for k in range(count):
                    spare = k >= len(sos)  # such a lane passes its samples on
                    for i, j in enumerate((0, 1, 2, 4, 5)):
                        lanes[B0 + i, k] = (1.0 if i == 0 else 0.0) if spare else sos[k, j]
                    for i in range(2):
                        lanes[S1 + i, k] = 0.0 if spare else state[row, 2 * k + i]
                for i in range(lag):  # fill the lanes
                    k = count - 1 - i // 2
                    lanes[WAITING + i % 2, k] = _through(lanes, 0, k, x[row, i])
            if ways == 2:
                two(x, y, scratch, first, length - lag)
            else:
                one(x, y, scratch, first, length - lag)
            for way in range(ways):
                lanes, row = scratch[way], first + way
                for i in range(lag):  # and drain them
                    k = count - 1 - i // 2
                    y[row, length - lag + i] = _through(lanes, k, count, lanes[WAITING + i % 2, k])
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


def _steady_loop(count: int, ways: int) -> Any:
    """Return the loop that runs while every lane is busy. Numba has no vector type, so it is LLVM code."""
    vector, int32 = ir.VectorType(ir.DoubleType(), count), ir.IntType(32)
    shift = ir.Constant(ir.VectorType(int32, count), [0, *range(count - 1)])

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        types, (first, steps) = signature.args, args[3:]
        arrays = [context.make_array(types[i])(context, builder, args[i]) for i in range(3)]
        intp = context.get_value_type(numba.intp)
        add, subtract, multiply = builder.fadd, builder.fsub, builder.fmul

        def address(which: int, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, types[which], arrays[which], index)

        def home(way: int, row: int) -> Any:
            return builder.bitcast(address(2, intp(way), intp(row), intp(0)), vector.as_pointer())

        b0, b1, b2, a1, a2 = (builder.load(home(0, row), align=8) for row in range(S1))
        homes = [[home(way, row) for row in (S1, S2, WAITING, NEXT)] for way in range(ways)]
        slots = [[cgutils.alloca_once_value(builder, builder.load(h, align=8)) for h in hs] for hs in homes]
        with cgutils.for_range(builder, steps) as loop:
            for way, own in enumerate(slots):
                row, ahead = builder.add(first, intp(way)), builder.add(loop.index, intp(2 * (count - 1)))
                s1, s2, waiting, following = map(builder.load, own)
                value = builder.insert_element(waiting, builder.load(address(0, row, ahead)), int32(0))
                out = add(multiply(b0, value), s1)
                s1 = add(subtract(multiply(b1, value), multiply(a1, out)), s2)
                s2 = subtract(multiply(b2, value), multiply(a2, out))
                shifted = builder.shuffle_vector(out, out, shift)
                for new, slot in zip((s1, s2, following, shifted), own, strict=True):
                    builder.store(new, slot)
                builder.store(builder.extract_element(out, int32(count - 1)), address(1, row, loop.index))
        for slot, pointer in zip(chain(*slots), chain(*homes), strict=True):
            builder.store(builder.load(slot), pointer, align=8)
        return context.get_dummy_value()

    @intrinsic
    def steady(typing_context: Any, x: Any, y: Any, scratch: Any, first: Any, steps: Any) -> Any:
        return numba.void(x, y, scratch, numba.intp, numba.intp), emit

    return steady
