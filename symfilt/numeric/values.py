"""Parameter values as the caller gives them, read into doubles and checked."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symfilt.errors import SymfiltError
from symfilt.formulas.evaluate import constant, rounded
from symfilt.syntax import to_quantity

Real = float | np.ndarray


def check_names(names: Sequence[str], given: Iterable[str], caller: str) -> None:
    """Raise unless `given` are exactly the parameters' `names`."""
    given = set(given)
    listed = f"this filter's parameters are {', '.join(names)}" if names else "this filter has no parameters"
    if unknown := sorted(given - set(names)):
        raise SymfiltError(f"{caller}() got a value for {unknown[0]}, but {listed}")
    if missing := [name for name in names if name not in given]:
        raise SymfiltError(f"{caller}() needs a value for {', '.join(missing)}; {listed}")


def read_values(names: Sequence[str], values: Mapping[str, Any], caller: str) -> list[Real]:
    """Return a float or an array of real numbers for each name, in order."""
    check_names(names, values, caller)
    return [read_real(values[name], name) for name in names]


def read_real(value: Any, name: str) -> Real:
    """Return a float, or an array that is not copied if it holds real numbers already."""
    if isinstance(value, str | sp.Basic) or (
        isinstance(value, numbers.Number) and not isinstance(value, float | complex)
    ):
        expr = to_quantity(value, name)
        if expr.free_symbols:
            raise SymfiltError(f"{name} must be a number here, got {value!s:.40}; use h.subs for a formula")
        value = rounded(constant(expr))
    try:
        array = np.asarray(value)
    except ValueError:
        raise SymfiltError(f"{name} must be a number or an array, got rows of unequal length") from None
    if array.dtype.kind in "OU" and array.ndim:
        array = np.array([read_real(entry, name) for entry in array.ravel().tolist()]).reshape(array.shape)
    if array.dtype.kind == "c":
        raise SymfiltError(
            f"{name} must be real, got {value!s:.40}; put a complex value in with h.subs first"
        )
    if array.dtype.kind not in "iuf":
        raise SymfiltError(f"{name} must be a number or an array of numbers, got {value!r:.40}")
    return array if array.ndim else float(array)


def common_shape(names: Sequence[str], values: Sequence[Real]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*map(np.shape, values))
    except ValueError:
        shapes = ", ".join(
            f"{name} {np.shape(v)}" for name, v in zip(names, values, strict=True) if np.ndim(v)
        )
        raise SymfiltError(f"arrays of parameters must broadcast together, got the shapes {shapes}") from None


def describe(point: Mapping[Any, float]) -> str:
    """Write values as `fc = 1000, fs = 48000`."""
    return ", ".join(f"{symbol} = {repr(float(value)).removesuffix('.0')}" for symbol, value in point.items())
