"""Roots that have no formula: exact, numbered, and evaluated to any precision."""

from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp

from symfilt.algebra.intervals import approximate
from symfilt.algebra.native import simple_roots
from symfilt.errors import NoClosedFormError

_MOST_DOUBLINGS = 4


class Root(sp.Function):
    """Root(k, c0, c1, ...) is root number k of c0*x^m + c1*x^(m-1) + ..., counted from 0.

    Real roots come first, rising. The others follow by real part, each one above the real axis before
    its conjugate. Unlike SymPy's `CRootOf`, the coefficients may be any expressions.

    >>> Root(0, 1, 0, 0, -sp.pi).evalf(10)
    1.464591888
    """

    is_indexed_root = True

    def disc(self, digits: int) -> tuple[mpmath.mpc, mpmath.mpf]:
        """Return the centre and radius of a disc that holds this root, with radius under 10^-digits of it."""
        return isolate(self.args[1:], digits)[int(self.args[0])]

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        centre, _ = self.disc(int(prec * 0.302) + 5)
        return sp.Float(centre.real, precision=prec) + sp.I * sp.Float(centre.imag, precision=prec)

    def _eval_is_extended_real(self) -> bool | None:
        return None if self.free_symbols else self.disc(15)[0].imag == 0

    def _eval_is_finite(self) -> bool:
        return True

    def _pythoncode(self, printer: Any) -> str:
        if self.free_symbols:
            raise NoClosedFormError(
                "a root with symbols in it has no formula to print; give them numbers first"
            )
        return f"({printer._print(self.evalf(30))})"

    # What SymPy's other code printers, and so `sympy.lambdify`, look for.
    _numpycode = _mpmathcode = _lambdacode = _pythoncode

    def _latex(self, printer: Any) -> str:
        index, *coefficients = self.args
        x = sp.Dummy("x")
        poly = sp.Add(*(c * x**i for i, c in enumerate(reversed(coefficients))))
        return rf"\operatorname{{root}}_{{{index}}}\left({printer._print(poly)}\right)"


def isolate(poly: tuple[sp.Expr, ...], digits: int) -> list[tuple[mpmath.mpc, mpmath.mpf]]:
    """Return disjoint discs, one round each root of a numeric polynomial, in the order of `Root`."""
    return _isolate(poly, max(64, 1 << (digits - 1).bit_length()))


@lru_cache(maxsize=256)
def _isolate(poly: tuple[sp.Expr, ...], digits: int) -> list[tuple[mpmath.mpc, mpmath.mpf]]:
    context = mpmath.mp.clone()
    for doubling in range(_MOST_DOUBLINGS):
        context.dps = (digits + 20 + len(poly)) << doubling
        c = [approximate(x, {}, context) for x in poly]
        at_origin = [(context.mpc(0), context.zero)] * (c[-1] == 0)
        c = c[: len(c) - len(at_origin)]
        if c[0] == 0 or c[-1] == 0:
            break
        # The search starts near the unit circle. A power of two moves the roots there without rounding.
        scale = context.ldexp(1, context.mag(c[-1] / c[0]) // max(len(c) - 1, 1))
        found = simple_roots([x / scale**i for i, x in enumerate(c)], digits, context)
        discs = [(centre * scale, radius * scale) for centre, radius in found or ()]
        if found is not None and all(x.imag == 0 for x in c):
            found = _on_the_axis(discs, context)
            discs = found or []
        if found is not None:
            return _in_order(discs + at_origin, context)
    raise NoClosedFormError(
        f"the roots of a polynomial of degree {len(poly) - 1} could not be told apart in {context.dps} "
        "digits, so it probably has a repeated root or a leading coefficient of zero; give the filter in factors"
    )


def _on_the_axis(discs: list[Any], context: Any) -> list[Any] | None:
    """Centre the discs of a real polynomial's real roots on the axis; None if it is not clear which they are."""
    placed = []
    for centre, radius in discs:
        if abs(centre.imag) <= radius:
            # Its conjugate is a root too, so it is real if no other disc is near enough to hold that.
            if sum(abs(other - centre) <= 4 * radius + reach for other, reach in discs) > 1:
                return None
            centre, radius = context.mpc(centre.real), 2 * radius
        placed.append((centre, radius))
    return placed


def _in_order(discs: list[Any], context: Any) -> list[Any]:
    grid = max(abs(centre) for centre, _ in discs) * context.mpf(10) ** -50 or 1

    def place(disc: tuple[Any, Any]) -> tuple[Any, ...]:
        x, y = disc[0].real, disc[0].imag
        return (0, x) if y == 0 else (1, context.nint(x / grid), context.nint(abs(y) / grid), -y)

    return sorted(discs, key=place)
