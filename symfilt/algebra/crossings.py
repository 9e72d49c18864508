"""Where a real function with numeric coefficients changes sign, to any precision."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp

from symfilt.algebra.intervals import Box, Evaluator, UnsureError, sign_of
from symfilt.algebra.polynomial import vanishes
from symfilt.errors import NoClosedFormError

X = sp.Dummy("x", real=True)

_GUARD_DIGITS = 30
_MOST_DIGITS = 5000


class Crossing(sp.AtomicExpr):
    """The point between two positive bounds where a function of X changes sign, to any precision by `evalf`."""

    __slots__ = ("definition",)
    is_commutative = is_number = is_positive = is_indexed_root = True
    definition: tuple[sp.Expr, sp.Rational, sp.Rational]

    def __new__(cls, function: sp.Expr, low: sp.Rational, high: sp.Rational) -> "Crossing":
        self = super().__new__(cls)
        self.definition = function, low, high
        return self

    def __getnewargs__(self) -> tuple[sp.Expr, ...]:
        return self.definition

    _hashable_content = __getnewargs__

    def sort_key(self, order: Any = None) -> tuple[Any, ...]:
        return self.class_key(), (1, (str(self.definition[1]),)), sp.S.One.sort_key(), sp.S.One

    def disc(self, digits: int) -> tuple[Any, Any]:
        """Return a centre and a radius, as `Root.disc` does."""
        return _locate(self, max(32, 1 << (digits - 1).bit_length()))

    def _eval_evalf(self, prec: int) -> sp.Float:
        return sp.Float(self.disc(int(prec * 0.302) + 2)[0].real._mpf_, precision=prec)

    def _sympystr(self, printer: Any) -> str:
        return f"Crossing({self.evalf(12)}...)"

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self.evalf(12))}\ldots"

    def _pythoncode(self, printer: Any) -> str:
        return str(printer._print(self.evalf(30)))

    _numpycode = _mpmathcode = _lambdacode = _pythoncode


def sign_at(function: sp.Expr, x: sp.Rational) -> int:
    """Return the certified sign of a function of X at `x`, or 0 if it is too small to tell."""
    least = 1 << (max(x.p, x.q).bit_length() + 64).bit_length()
    for bits in (least, 2 * least, 8 * least):
        with suppress(UnsureError):
            if sign := sign_of(Evaluator({X: x, **_constants(function, bits)}, bits)(function).re):
                return sign
    return 0


@lru_cache(maxsize=64)
def _constants(function: sp.Expr, bits: int) -> dict[sp.Expr, Box]:
    """Enclose the parts of a rational function that are free of X, once for all its evaluations."""
    evaluate, found = Evaluator({}, bits), {}
    walk = sp.preorder_traversal(function)
    for node in walk:
        if not node.has(X):
            found[node] = evaluate(node)
            walk.skip()
    return found


def crossings(function: sp.Expr, model: sp.Poly, *, positive: bool) -> list[sp.Expr]:
    """Return the points, rising, where `function` of X changes sign; zero itself is left out.

    `model` is a polynomial over the rationals whose real roots are, or are very near, the zeros of
    `function`. It says where to look. Each sign change is then confirmed on `function` itself.
    """
    model = model.terms_gcd()[1]
    if model.degree() < 1:
        return []
    return [
        side * point
        for side in ((1,) if positive else (-1, 1))
        for point in _positive_crossings(
            function.xreplace({X: side * X}), model.compose(sp.Poly(side * X, X))
        )[::side]
    ]


def _positive_crossings(function: sp.Expr, model: sp.Poly) -> list[sp.Expr]:
    simple = model.sqf_part()
    spans: list[tuple[sp.Rational, sp.Rational]] = []
    for low, high in simple.intervals(inf=0, sqf=True, fast=True):
        while high - low > low * sp.Rational(1, 10**6) or (
            spans and low <= spans[-1][1] < high and low < high
        ):
            low, high = simple.refine_root(low, high, eps=(high - low) / 10**7, fast=True)
        spans.append((low, high))
    if not spans:
        return []
    middles = [(low + high) / 2 for low, high in spans]
    fences = [middles[0] / 2, *((a[1] + b[0]) / 2 for a, b in pairwise(spans)), middles[-1] * 2]
    signed = [(fence, sign) for fence in fences if (sign := sign_at(function, fence))]
    brackets = [(low, high) for (low, a), (high, b) in pairwise(signed) if a != b]
    # The edge of a prototype is often exactly 1, which is worth proving.
    at_one = sign_at(function, sp.S.One) == 0 and vanishes(function.xreplace({X: 1}))
    return [
        sp.S.One if at_one and low < 1 < high else Crossing(function, low, high) for low, high in brackets
    ]


@lru_cache(maxsize=1024)
def _locate(crossing: Crossing, digits: int) -> tuple[Any, Any]:
    function, *bounds = crossing.definition
    context = mpmath.mp.clone()
    context.dps = digits + _GUARD_DIGITS
    while context.dps < _MOST_DIGITS + digits:
        low, high = (context.mpf(x.p) / x.q for x in bounds)
        root = _solve(
            context,
            _compiled(context, function, _constants(function, 1 << context.prec.bit_length())),
            low,
            high,
            digits,
        )
        centre = sp.Rational(*mpmath.libmp.to_rational(root._mpf_))
        step = centre / 10**digits
        if sign_at(function, centre - step) * sign_at(function, centre + step) < 0:
            return context.mpc(root), 2 * root / 10**digits
        context.dps *= 2
    raise NoClosedFormError(f"a crossing could not be located to {digits} digits; ask for fewer")


def _compiled(context: Any, expr: sp.Expr, constants: dict[sp.Expr, Box]) -> Any:
    """Return a rational function of X as a Python function, with its constants evaluated once."""
    if expr == X:
        return lambda x: x
    if expr in constants:
        constant = context.mpf(constants[expr].re[0])
        return lambda x: constant
    parts: Sequence[Any] = [_compiled(context, arg, constants) for arg in expr.args]
    if expr.is_Pow:
        return lambda x: parts[0](x) ** int(expr.exp)
    combine = context.fsum if expr.is_Add else context.fprod
    return lambda x: combine(part(x) for part in parts)


def _solve(context: Any, f: Any, low: Any, high: Any, digits: int) -> Any:
    """Ridders's method, which keeps the root bracketed and at least halves the bracket at each step."""
    f_low, f_high = f(low), f(high)
    while high - low > high * context.mpf(10) ** -(digits + 2) and f_low * f_high < 0:
        middle = context.sqrt(low * high) if high > 4 * low else (low + high) / 2
        f_middle = f(middle)
        points = [(low, f_low), (middle, f_middle), (high, f_high)]
        if high <= 4 * low:
            guess = middle + (middle - low) * context.sign(f_low) * f_middle / context.sqrt(
                f_middle**2 - f_low * f_high
            )
            nudge = guess * context.mpf(10) ** -(digits + 3)
            points += [(x, f(x)) for x in (guess - nudge, guess + nudge)]
        (low, f_low), (high, f_high) = next(
            pair for pair in pairwise(sorted(points)) if pair[0][1] * pair[1][1] <= 0
        )
    return low if abs(f_low) < abs(f_high) else high
