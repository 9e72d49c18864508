"""Signals through kernels, a tile at a time, so that no memory is needed beyond the output."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np
import sympy as sp

from symfilt.errors import SymfiltError
from symfilt.numeric import kernels
from symfilt.numeric.table import Table
from symfilt.numeric.values import Real
from symfilt.structures.plan import Plan

# work(x, y, state, values) filters the rows of x into y. Values that vary have the shape of x.
Work = Callable[[np.ndarray, np.ndarray, np.ndarray, Sequence[Real]], None]

TILE = 1 << 15
_TABLE_ENTRIES = 1 << 14
_SECTIONS_AT_ONCE = 8
# Compiling takes about a second. These sizes, in samples, are where that starts to pay.
_LONG_FOR_SCIPY = 1_000_000
LONG_FOR_PYTHON = 400_000
_LONG_FOR_THREADS = 200_000


def run(
    work: Work, x: np.ndarray, y: np.ndarray, state: np.ndarray, values: Sequence[Real], tile: int
) -> None:
    """Filter x into y along the last axis, advancing `state`, which has the same leading axes."""

    def through(index: tuple) -> None:
        source, target, kept = x[index], y[index], state[index]
        varying = [v[index] if isinstance(v, np.ndarray) else v for v in values]
        step = max(1, tile // len(source))
        for start in range(0, source.shape[1], step):
            part = np.s_[:, start : start + step]
            out = target[part] if y.dtype == state.dtype else np.empty(target[part].shape, state.dtype)
            now = [v[part].astype(float, copy=False) if isinstance(v, np.ndarray) else v for v in varying]
            work(source[part].astype(state.dtype, copy=False), out, kept, now)
            if y.dtype != state.dtype:
                target[part] = out

    workers = min(_cores(), x.size // x.shape[-1]) if x.size >= _LONG_FOR_THREADS else 1
    if workers == 1:
        for index in _bundles(x.shape, 1):
            through(index)
        return

    errors: list[BaseException] = []

    def share(worker: int) -> None:
        try:
            for number, index in enumerate(_bundles(x.shape, workers)):
                if number % workers == worker and not errors:
                    through(index)
        except BaseException as error:
            errors.append(error)

    # Threads that live no longer than the call are safe to fork around.
    threads = []
    for worker in range(1, workers):
        thread = threading.Thread(target=share, args=(worker,))
        try:
            thread.start()
            threads.append(thread)
        except RuntimeError:  # none may start once the main script has ended
            share(worker)
    share(0)
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]


def _bundles(shape: tuple[int, ...], workers: int) -> Iterator[tuple]:
    """Yield indices that each pick some rows: a tile of short ones, or a pair, which kernels run together."""
    *leading, length = shape
    widest = int(np.argmax(leading))
    rows = max(2 if leading[widest] >= 2 * workers else 1, TILE // length)
    for others in np.ndindex(*leading[:widest], *leading[widest + 1 :]):
        for start in range(0, leading[widest], rows):
            yield (*others[:widest], slice(start, start + rows), *others[widest:])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def biquads(sos: np.ndarray, signal: np.dtype, size: int) -> Work:
    """Return the work of fixed sections in transposed direct form II, for `size` samples in all."""
    if not sos[:, 4:].any():
        return partial(_without_feedback, sos)
    passes = [slice(k, k + _SECTIONS_AT_ONCE) for k in range(0, len(sos), _SECTIONS_AT_ONCE)]
    long = size >= _LONG_FOR_SCIPY
    found = [
        kernels.compiled_biquads(len(sos[p]), signal.name, sos.dtype.name, worth_waiting=long) for p in passes
    ]

    def with_numba(x: np.ndarray, y: np.ndarray, state: np.ndarray, _: Sequence[Real]) -> None:
        for part, kernel in zip(passes, filter(None, found), strict=True):
            kernel(x, y, state[:, 2 * part.start :], sos[part])
            x = y

    def with_scipy(x: np.ndarray, y: np.ndarray, state: np.ndarray, _: Sequence[Real]) -> None:
        from scipy.signal import sosfilt

        y[:], after = sosfilt(sos, x, zi=state.reshape(len(x), -1, 2).swapaxes(0, 1))
        state[:] = after.swapaxes(0, 1).reshape(state.shape)

    return with_numba if all(found) else with_scipy


def _without_feedback(
    sos: np.ndarray, x: np.ndarray, y: np.ndarray, state: np.ndarray, _: Sequence[Real]
) -> None:
    """Do as `sosfilt` does, less its products with 0, through which one NaN would spoil every later sample."""
    for k, row in enumerate(sos):
        ahead = np.zeros((len(x), x.shape[1] + 1), state.dtype)
        for delay in (2, 1, 0):
            with np.errstate(all="ignore"):
                ahead[:, 1:] = row[delay] * x + ahead[:, :-1] if row[delay] else ahead[:, :-1]
            if delay:
                ahead[:, 0], state[:, 2 * k + delay - 1] = state[:, 2 * k + delay - 1], ahead[:, -1].copy()
        x = ahead[:, 1:]
    y[:] = x


class PlanRunner:
    """Runs a cascade of sections as its plan has them, with parameters that may change at every sample."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.size = sum(kernels.state_sizes(plan))
        rows = [[step.symbol for step in section.coefficients.values()] for section in plan.sections]
        width = max(map(len, rows))
        # mpmath is too slow to call at every sample for the sake of the last few digits.
        self.table = Table(plan, [row + [sp.S.Zero] * (width - len(row)) for row in rows], tolerance=1e-8)
        self._fused: dict[tuple[bool, ...], str | None] = {}
        self._samples_run = 0

    @cached_property
    def _table_source(self) -> str:
        return kernels.table_source(self.plan)

    def work(self, swept: Sequence[bool], signal: np.dtype, size: int) -> Work:
        """Return the work for `size` samples in all, with the parameters that are `swept` as arrays."""
        self._samples_run += size
        steps = len(self.plan.sections) * max(size, self._samples_run // 8)
        long = steps >= LONG_FOR_PYTHON
        source = self._fused_source(tuple(swept))
        extras = [("float64", 2 * flag) for flag in swept]
        fused = source and kernels.compiled(source, signal.name, extras, worth_waiting=long)

        def work(x: np.ndarray, y: np.ndarray, state: np.ndarray, values: Sequence[Real]) -> None:
            before = state.copy()
            if not (fused and fused(x, y, state, *values)):
                # The table says what is wrong with a value, or finds the limit at a 0/0.
                state[:] = before
                self._from_table(x, y, state, values, worth_waiting=long and not source)

        return work

    def _fused_source(self, swept: tuple[bool, ...]) -> str | None:
        if swept not in self._fused:
            try:
                plain = self.plan.trusted and not self.plan.is_complex
                self._fused[swept] = kernels.fused_source(self.plan, swept) if plain else None
            except SymfiltError:  # a function that only mpmath has
                self._fused[swept] = None
        return self._fused[swept]

    def _from_table(
        self, x: np.ndarray, y: np.ndarray, state: np.ndarray, values: Sequence[Real], *, worth_waiting: bool
    ) -> None:
        extras = [(np.dtype(self.table.dtype).name, 4)]
        kernel = kernels.compiled(self._table_source, x.dtype.name, extras, worth_waiting=worth_waiting)
        step = max(1, _TABLE_ENTRIES // (len(x) * self.size))
        for start in range(0, x.shape[1], step):
            part = np.s_[:, start : start + step]
            # Channels usually share their values, and then they share the table too.
            table = self.table([without_repeats(v[part]) if isinstance(v, np.ndarray) else v for v in values])
            rows, length = x[part].shape
            if kernel:
                kernel(x[part], y[part], state, np.broadcast_to(table, (rows, length, *self.table.shape)))
                continue
            lists = (table if table.ndim == 4 else table[None, None]).tolist()
            lists = [row * (length // len(row)) for row in lists] * (rows // len(lists))
            out, kept = [[0.0] * length for _ in range(rows)], state.tolist()
            kernels.interpreted(self._table_source)(x[part].tolist(), out, kept, lists)
            y[part], state[:] = out, kept


def without_repeats(array: np.ndarray) -> np.ndarray:
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
