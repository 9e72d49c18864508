"""Where a real function with numeric coefficients changes sign, to any precision."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp

from symfilt.errors import NoClosedFormError

X = sp.Dummy("x", real=True)

_GUARD_DIGITS = 30
_MOST_DIGITS = 5000


class Crossing(sp.Expr):
    """The point between two bounds where a function changes sign. `evalf` gives it to any precision."""

    is_number = True
    is_real = True
    is_commutative = True

    def __new__(cls, function: sp.Lambda, low: sp.Rational, high: sp.Rational) -> "Crossing":
        return sp.Expr.__new__(cls, function, low, high)

    def _eval_evalf(self, prec: int) -> sp.Float:
        return sp.Float(_locate(self, max(32, 1 << int(prec * 0.302 + 2).bit_length())), precision=prec)

    def _eval_is_extended_positive(self) -> bool:
        return bool(self.args[1] >= 0)

    def _sympystr(self, printer: Any) -> str:
        return f"Crossing({self.evalf(12)}...)"

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self.evalf(12))}\ldots"


def sign_at(function: sp.Expr, x: sp.Rational) -> int:
    """Return the sign of a function of X at `x`, or 0 if it is too small to tell."""
    value = function.xreplace({X: x}).evalf(5, maxn=_MOST_DIGITS)
    return int(sp.sign(value)) if value.is_comparable else 0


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
    spans = []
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
    return [Crossing(sp.Lambda(X, function), low, high) for (low, a), (high, b) in pairwise(signed) if a != b]


@lru_cache(maxsize=1024)
def _locate(crossing: Crossing, digits: int) -> Any:
    function, low, high = crossing.args[0](X), *crossing.args[1:]
    context = mpmath.mp.clone()
    context.dps = digits + _GUARD_DIGITS
    while context.dps < _MOST_DIGITS + digits:
        root = _solve(
            context,
            _compiled(context, function),
            context.mpf(low.p) / low.q,
            context.mpf(high.p) / high.q,
            digits,
        )
        centre = sp.Rational(sp.Float(root._mpf_, context.dps))
        step = centre / 10**digits
        if sign_at(function, centre - step) * sign_at(function, centre + step) < 0:
            return sp.Float(centre, digits + 5)
        context.dps *= 2
    raise NoClosedFormError(f"a crossing could not be located to {digits} digits; ask for fewer")


def _compiled(context: Any, expr: sp.Expr) -> Any:
    """Return a rational function of X as a Python function, with its constants evaluated once."""
    if expr == X:
        return lambda x: x
    if X not in expr.free_symbols:
        constant = context.mpf(sp.Float(expr.evalf(context.dps, maxn=_MOST_DIGITS), context.dps)._mpf_)
        return lambda x: constant
    parts: Sequence[Any] = [_compiled(context, arg) for arg in expr.args]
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
