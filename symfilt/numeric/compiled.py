"""`lambdify`: a filter as fast numeric functions of its parameters."""

from functools import cached_property
from typing import Any

import numpy as np

from symfilt.algebra.roots import ORIGIN
from symfilt.errors import SymfiltError
from symfilt.filters import Filter
from symfilt.filters.stage import total_degree
from symfilt.formulas.evaluate import Floats
from symfilt.numeric import polynomials
from symfilt.numeric.factoring import factored_sos
from symfilt.numeric.running import PlanRunner
from symfilt.numeric.stream import Stream
from symfilt.numeric.table import Table
from symfilt.numeric.values import Real, common_shape, describe, read_real, read_values
from symfilt.structures.plan import make_plan, read_structure
from symfilt.structures.ticks import DIRECT, SVF

_PLAIN = {float, int, np.float64, np.int64}


def lambdify(h: Filter, *, structure: str | None = None) -> "CompiledFilter":
    """Return `h` as numeric functions: `.sos`, `.ba`, `.response`, `.apply` and `.stream`.

    Signals run in transposed direct form II ("tdf2"), or in state-variable sections ("svf") when a
    parameter has a value for each sample. `structure` fixes one of the two.

    >>> lambdify(sf.DigitalFilter("(1 - r)/(1 - r/z)")).apply([1, 1, 1], r=0.5)
    array([0.5  , 0.75 , 0.875])
    """
    return CompiledFilter(h, read_structure(h, structure))


class CompiledFilter:
    """A filter's numeric forms. Parameters go by keyword, and values outside the assumptions are refused."""

    def __init__(self, h: Filter, structure: str | None) -> None:
        self.filter, self.structure = h, structure
        self.parameters = tuple(symbol.name for symbol in h.parameters)
        self._plan = plan = make_plan(h, DIRECT)
        self._table = (
            Table(plan, [plan.row(section) for section in plan.sections]) if plan.is_biquads else None
        )
        self.is_complex = plan.is_complex

    def __reduce__(self) -> tuple[type, tuple[Filter, str | None]]:
        return CompiledFilter, (self.filter, self.structure)

    def __repr__(self) -> str:
        kind = type(self.filter).__name__
        listed = ", ".join(self.parameters) or "none"
        return f"<compiled {kind} of order {self.filter.order}, parameters: {listed}>"

    def sos(self, /, **values: Any) -> np.ndarray:
        """Return rows b0, b1, b2, a0, a1, a2 as in SciPy, after the axes that the values broadcast to."""
        if self._table and len(values) == len(self.parameters):
            numbers = [*map(values.get, self.parameters)]
            if (
                _PLAIN.issuperset(map(type, numbers))
                and (rows := self._table.at_numbers(numbers)) is not None
            ):
                return rows
        return self._sos(read_values(self.parameters, values, "sos"))

    def ba(self, /, **values: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return (b, a) as in SciPy. A `PrecisionWarning` says when rounding them spoils the filter."""
        sos = self._sos(read_values(self.parameters, values, "ba"))
        whole = self.filter.whole
        b, a = total_degree(whole.top) + 1, total_degree(whole.bottom) + 1
        if self._plan.digital:
            b, a = a - whole.top.count(ORIGIN), a - whole.bottom.count(ORIGIN)
        return polynomials.ratio(sos, (b, a), self._plan.digital)

    def response(self, freqs_hz: Any = None, /, **values: Any) -> np.ndarray:
        """Return the complex response at frequencies in hertz, after the axes of the values."""
        if freqs_hz is None and "freqs_hz" not in self.parameters:
            freqs_hz = values.pop("freqs_hz", None)
        freqs = np.asarray(read_real(freqs_hz, "freqs_hz"), float)
        if not np.isfinite(freqs).all():
            raise SymfiltError(f"freqs_hz must be finite, got {freqs[~np.isfinite(freqs)].flat[0]}")
        numbers = read_values(self.parameters, values, "response")
        sos = self._sos(numbers)
        omega = 2 * np.pi * freqs.ravel()
        if self._plan.digital:
            if self.filter.fs is None:
                raise SymfiltError(
                    "a response in hertz needs a sample rate, but this filter has no fs; "
                    "give it one (fs=2*pi makes hertz equal rad/sample)"
                )
            rate = Floats(dict(zip(self.filter.parameters, numbers, strict=True)))(self.filter.fs)
            omega = omega / rate[..., None]
        with np.errstate(all="ignore"):
            result = polynomials.response(sos, omega, self._plan.digital)
        if not np.isfinite(result).all():
            at = describe({"freqs_hz": freqs.flat[np.argwhere(~np.isfinite(result))[0, -1]]})
            raise SymfiltError(
                f"the response is not finite at {at}, where the filter has a pole; leave it out"
            )
        return result.reshape((*sos.shape[:-2], *freqs.shape))[()]

    def apply(self, x: Any, axis: int = -1, /, **values: Any) -> np.ndarray:
        """Filter `x` along `axis`. A parameter may be an array with a value for each sample.

        The sums are in double precision. Single-precision input gives single-precision output.
        """
        return self._stream(values, axis, "apply").process(x)

    def stream(self, axis: int = -1, /, **values: Any) -> Stream:
        """Return a `Stream`, whose `process(block, **changed)` keeps the state from block to block."""
        return self._stream(values, axis, "stream")

    @cached_property
    def runner(self) -> PlanRunner:
        """The sections that a stream runs once a parameter is swept."""
        plan = make_plan(self.filter, self.structure or SVF)
        if self.structure in (None, SVF):
            plan.warn_if_unsplit()
        return PlanRunner(plan)

    def _stream(self, values: dict[str, Any], axis: int, caller: str) -> Stream:
        if not self._plan.digital:
            raise SymfiltError(
                f"{caller}() runs samples, but the filter is analog; "
                "discretize it first, as with bilinear(h, fs=...)"
            )
        # A parameter may itself be named axis. Then the axis can still be given by position.
        axis = axis if "axis" in self.parameters else values.pop("axis", axis)
        return Stream(self, values, axis, caller)

    def _sos(self, values: list[Real]) -> np.ndarray:
        if self._table:
            return self._table(values)
        shape = common_shape(self.parameters, values)
        columns = [np.broadcast_to(value, shape) for value in values]
        rows = max(1, (self.filter.order + 1) // 2)
        result = np.empty((*shape, rows, 6), complex if self.is_complex else float)
        result[:] = [1, 0, 0, 1, 0, 0] if self._plan.digital else [0, 0, 1, 0, 0, 1]
        for index in np.ndindex(shape):
            sos = factored_sos(self._plan, [float(column[index]) for column in columns])
            result[index][: len(sos)] = sos
        return result
