"""A filter running over one block after another."""

import operator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from symfilt.errors import SymfiltError
from symfilt.numeric.running import PlanRunner, biquads, run
from symfilt.numeric.values import Real, check_names, read_real, read_values
from symfilt.structures.ticks import DIRECT, SVF

if TYPE_CHECKING:
    from symfilt.numeric.compiled import CompiledFilter


class Stream:
    """Keeps the state between blocks, so that they come out as one call to `apply` would give them.

    >>> stream = sf.lambdify(sf.DigitalFilter("1/(1 - r/z)")).stream(r=0.5)
    >>> stream.process([1, 0]), stream.process([0, 0], r=0.1)
    (array([1. , 0.5]), array([0.25 , 0.025]))
    """

    def __init__(self, compiled: "CompiledFilter", values: dict[str, Any], axis: Any, caller: str) -> None:
        self._compiled, self._axis = compiled, axis
        self._values = read_values(compiled.parameters, values, caller)
        self._sos = None if _any_array(self._values) else compiled.sos(**self._by_name(self._values))
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far. The parameters keep their values."""
        self._state: np.ndarray | None = None
        self._sweeping = self._compiled.structure == SVF

    def process(self, block: Any, axis: int | None = None, /, **changed: Any) -> np.ndarray:
        """Filter the next block, first changing any parameters given.

        A parameter may be an array with a value for each sample of the block; its last value then stays.
        A block that is refused leaves the stream as it was.
        """
        names = self._compiled.parameters
        axis = axis if "axis" in names else changed.pop("axis", axis)
        x, axis = _read_signal(block, self._axis if axis is None else axis)
        check_names(names, {*names, *changed}, "process")
        values = [
            read_real(changed[n], n) if n in changed else v for n, v in zip(names, self._values, strict=True)
        ]
        sweeping = self._sweeping or _any_array(values)
        sos = self._sos if sweeping or not changed else self._compiled.sos(**self._by_name(values))
        moved = x if axis == x.ndim - 1 else np.moveaxis(x, axis, -1)
        spread = [_per_sample(v, name, x.shape, axis) for name, v in zip(names, values, strict=True)]
        state = self._state_for(moved, sos, sweeping)
        single = x.dtype.kind in "fc" and x.real.itemsize <= 4
        y = np.empty(
            moved.shape, (np.complex64 if state.dtype.kind == "c" else np.float32) if single else state.dtype
        )
        if x.size:
            if sweeping:
                work = self._runner.work([isinstance(v, np.ndarray) for v in values], state.dtype, x.size)
            else:
                work = biquads(sos, state.dtype, x.size)  # type: ignore[arg-type]
            run(
                work,
                moved[None],
                y[None],
                state[None],
                [v[None] if isinstance(v, np.ndarray) else v for v in spread],
            )
        elif sweeping and not _any_array(values):
            self._compiled.sos(**self._by_name(values))  # refuses bad values even now
        if x.size or not _any_array(values):
            self._values = [_last(v, axis) for v in values]
            self._sos, self._sweeping = sos, sweeping
            self._state = state if x.size or self._state is not None else None
        return y if moved is x else np.moveaxis(y, -1, axis)

    @property
    def _runner(self) -> PlanRunner:
        return self._compiled.runner

    def _by_name(self, values: list[Real]) -> dict[str, Real]:
        return dict(zip(self._compiled.parameters, values, strict=True))

    def _state_for(self, x: np.ndarray, sos: Any, sweeping: bool) -> np.ndarray:
        """Return a copy of the state, in the structure and the type that the block needs."""
        dtype = complex if x.dtype.kind == "c" or self._compiled.is_complex else float
        size = self._runner.states if sweeping else 2 * len(sos)
        if self._state is None:
            return np.zeros((*x.shape[:-1], size), dtype)
        if self._state.shape[:-1] != x.shape[:-1]:
            raise SymfiltError(
                f"every block must have the channels of the first, {self._state.shape[:-1]}, "
                f"got {x.shape[:-1]}; "
                "call reset() to start another signal"
            )
        state = self._state.astype(np.result_type(self._state, dtype))
        return self._carried_over(state) if sweeping and not self._sweeping else state

    def _carried_over(self, state: np.ndarray) -> np.ndarray:
        """Return the state of the swept structure that rings out just as the fixed sections would."""
        plan, sos = self._runner.plan, self._sos
        assert sos is not None
        rows = state.reshape(-1, state.shape[-1])
        if not plan.is_biquads:
            return _matching(sos, rows, self._runner, self._values).reshape(*state.shape[:-1], -1)
        for k, section in enumerate(plan.sections):
            if section.structure != DIRECT:
                alone = PlanRunner(replace(plan, sections=(section,)))
                rows[:, 2 * k : 2 * k + 2] = _matching(
                    sos[k : k + 1], rows[:, 2 * k : 2 * k + 2], alone, self._values
                )
        return rows.reshape(state.shape)


def _matching(sos: np.ndarray, state: np.ndarray, runner: PlanRunner, values: list[Real]) -> np.ndarray:
    length = runner.states if runner.plan.is_biquads else 64 * runner.states
    wanted, modes = (np.zeros((rows, length), state.dtype) for rows in (len(state), runner.states))
    biquads(sos, state.dtype, 0)(np.zeros_like(wanted), wanted, state.copy(), [])
    units = np.eye(runner.states, dtype=state.dtype)
    runner.work([False] * len(values), state.dtype, 0)(np.zeros_like(modes), modes, units, values)
    return wanted @ np.linalg.pinv(modes)


def _any_array(values: list[Real]) -> bool:
    return any(isinstance(value, np.ndarray) for value in values)


def _read_signal(signal: Any, axis: Any) -> tuple[np.ndarray, int]:
    try:
        x = np.asarray(signal)
    except ValueError:
        raise SymfiltError("the signal must be an array of numbers, got rows of unequal length") from None
    if x.dtype.kind not in "biufc" or not x.ndim:
        raise SymfiltError(f"the signal must be an array of numbers, got {signal!r:.40}")
    try:
        return x, range(x.ndim)[operator.index(axis)]
    except (TypeError, IndexError):
        raise SymfiltError(
            f"axis must be from {-x.ndim} to {x.ndim - 1} for a signal of shape {x.shape}, got {axis!r:.20}"
        ) from None


def _per_sample(value: Real, name: str, shape: tuple[int, ...], axis: int) -> Real:
    """Return an array of values as a view with the signal's shape, time last."""
    if not isinstance(value, np.ndarray):
        return value
    along = value.reshape([-1 if i == axis else 1 for i in range(len(shape))]) if value.ndim == 1 else value
    if along.ndim != len(shape) or any(
        n not in (1, size) for n, size in zip(along.shape, shape, strict=True)
    ):
        raise SymfiltError(
            f"{name} must be a number, {shape[axis]} values (one for each sample), or an array with the "
            f"signal's axes {shape}, got the shape {value.shape}"
        )
    return np.moveaxis(np.broadcast_to(along, shape), axis, -1)


def _last(value: Real, axis: int) -> Real:
    if not isinstance(value, np.ndarray):
        return value
    return float(value[-1]) if value.ndim == 1 else value[(slice(None),) * axis + (slice(-1, None),)].copy()
