"""Assignments evaluated as their C text is: the same operations in the same order, each rounded alike.

No text from the user enters the source that is run.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symfilt.formulas.evaluate import NUMPY_NAMES, Floats
from symfilt.formulas.infix import ATOM, C, NumPy, Printed

Values = Mapping[sp.Symbol, Any]

_FUNCTIONS = {
    name: NUMPY_NAMES.get(key) or {"pow": "power"}.get(key, key) for key, name in C.functions.items()
}


class _Python(C):
    """C's own arrangement of a formula, in Python's syntax."""

    logic: ClassVar = NumPy.logic

    def __init__(self, names: Mapping[sp.Symbol, str]) -> None:
        super().__init__(names, "double")
        self.words = {sp.true: "True", sp.false: "False", sp.nan: "real(nan)"}  # type: ignore[misc]

    def number(self, value: sp.Number) -> str:
        return f"real({float(value)!r})"

    def either(self, test: str, value: str, otherwise: str) -> Printed:
        return f"where({test}, {value}, {otherwise})", ATOM


def emulator(
    parameters: Sequence[sp.Symbol], assignments: Sequence[tuple[sp.Symbol, sp.Expr]], dtype: type
) -> Callable[[Values], Values]:
    """Return a function from the values of the parameters, which may be arrays, to those of every symbol."""
    if any(formula.has(sp.I) for _, formula in assignments):  # which no C is written for
        return partial(_in_any_order, assignments, dtype)
    symbols = [*parameters, *(symbol for symbol, _ in assignments)]
    names = {symbol: f"v{i}" for i, symbol in enumerate(symbols)}
    write = _Python({sp.pi: "pi"} | names)
    code = compile(
        "\n".join(f"{names[symbol]} = {write(f)}" for symbol, f in assignments), "<symfilt>", "exec"
    )

    def rounded(name: str) -> Callable[..., Any]:  # as a good library does: once, from a precise value
        return lambda *args: getattr(np, name)(*(np.asarray(x, float) for x in args)).astype(dtype)

    def evaluate(values: Values) -> Values:
        scope: dict[str, Any] = {name: rounded(theirs) for name, theirs in _FUNCTIONS.items()}
        scope |= {"real": dtype, "pi": dtype(np.pi), "where": np.where, "nan": np.nan, "inf": np.inf}
        with np.errstate(all="ignore"):
            scope |= {names[x]: np.asarray(values[x], dtype) for x in parameters}
            exec(code, scope)
        return {symbol: scope[name] for symbol, name in names.items()}

    return evaluate


def _in_any_order(assignments: Sequence[tuple[sp.Symbol, sp.Expr]], dtype: type, values: Values) -> Values:
    floats = Floats(values, dtype)
    for symbol, formula in assignments:
        floats.define(symbol, formula)
    return {symbol: floats(symbol) for symbol, _ in assignments}
