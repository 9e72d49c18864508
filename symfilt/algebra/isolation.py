"""Roots that have no formula: exact, numbered, and evaluated to any precision."""

from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp

from symfilt.algebra.intervals import approximate
from symfilt.errors import NoClosedFormError

_MOST_DOUBLINGS = 4
_MOST_STEPS = 400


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
    guesses = [centre for centre, _ in _isolate(poly, digits // 2)] if digits > 64 else None
    for doubling in range(_MOST_DOUBLINGS):
        context.dps = (digits + 20 + len(poly)) << doubling
        coefficients = [approximate(c, {}, context) for c in poly]
        if coefficients[0] == 0:
            break
        guesses = _refine(context, coefficients, guesses or _first_guesses(context, coefficients))
        discs = _discs(context, coefficients, guesses, digits)
        if discs is not None:
            return discs
    raise NoClosedFormError(
        f"the roots of a polynomial of degree {len(poly) - 1} could not be told apart in {context.dps} "
        "digits, so it probably has a repeated root or a leading coefficient of zero; give the filter in factors"
    )


def _first_guesses(context: Any, coefficients: list[Any]) -> list[Any]:
    import numpy as np

    degree = len(coefficients) - 1
    last = max(i for i, c in enumerate(coefficients) if c != 0)
    scale = abs(coefficients[last] / coefficients[0]) ** (context.one / last) if last else context.one
    scaled = np.array([complex(c / coefficients[0] / scale**i) for i, c in enumerate(coefficients)])
    rough = np.roots(scaled) if np.isfinite(scaled).all() else np.exp(1j * np.arange(degree))
    # The nudge parts equal guesses, and frees a real guess to become a complex root.
    return [
        scale * (context.mpc(x) + context.expj(i + 0.5) * (abs(x) or 1) * 1e-12) for i, x in enumerate(rough)
    ]


def _refine(context: Any, coefficients: list[Any], guesses: list[Any]) -> list[Any]:
    """Aberth's iteration, until each value of the polynomial is down to its rounding error."""
    roots = [context.mpc(x) for x in guesses]
    sizes = [abs(c) for c in coefficients]
    moving = set(range(len(roots)))
    for _ in range(_MOST_STEPS):
        for i in sorted(moving):
            value, slope = context.polyval(coefficients, roots[i], derivative=True)
            if abs(value) <= context.polyval(sizes, abs(roots[i])) * context.eps * 4 * len(sizes):
                moving.remove(i)
                continue
            pull = context.fsum(1 / (roots[i] - other) for other in roots if other != roots[i])
            roots[i] -= value / (slope - value * pull)
        if not moving:
            break
    return roots


def _discs(context: Any, coefficients: list[Any], roots: list[Any], digits: int) -> list[Any] | None:
    """Return Smith's inclusion discs if they are small and well apart: then each holds exactly one root."""
    real = all(c.imag == 0 for c in coefficients)
    sizes = [abs(c) for c in coefficients]
    tolerance = context.mpf(10) ** -digits
    discs = []
    for i, root in enumerate(roots):
        gaps = [abs(root - other) for j, other in enumerate(roots) if j != i]
        error = context.polyval(sizes, abs(root)) * context.eps * 8 * len(sizes)
        if not all(gaps):
            return None
        radius = (
            len(roots) * (abs(context.polyval(coefficients, root)) + error) / sizes[0] / context.fprod(gaps)
        )
        if 2 * radius > tolerance * (abs(root) or 1) or any(8 * radius > gap for gap in gaps):
            return None
        if real and abs(root.imag) <= radius:
            # Its conjugate is a root too, and no other disc is near enough to hold it.
            root, radius = context.mpc(root.real), 2 * radius
        discs.append((root, radius))
    grid = max(abs(root) for root in roots) * context.mpf(10) ** -50 or 1

    def place(disc: tuple[Any, Any]) -> tuple[Any, ...]:
        x, y = disc[0].real, disc[0].imag
        return (0, x) if y == 0 else (1, context.nint(x / grid), context.nint(abs(y) / grid), -y)

    return sorted(discs, key=place)
