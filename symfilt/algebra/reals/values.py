"""The values that a model is made of: pairs of real expressions, and facts about exact constants."""

from functools import cache
from typing import NamedTuple

import sympy as sp

from symfilt.algebra.constants import size

_LONG_NUMBER = 6


class Complex(NamedTuple):
    re: sp.Expr
    im: sp.Expr = sp.S.Zero

    def plus(self, other: "Complex") -> "Complex":
        return Complex(self.re + other.re, self.im + other.im)

    def times(self, other: "Complex") -> "Complex":
        if self.im is sp.S.Zero and other.im is sp.S.Zero:
            return Complex(self.re * other.re)
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def power(self, k: int) -> "Complex":
        """Return self^k for k >= 0."""
        if self.im == 0 or k == 0:
            return Complex(self.re**k)
        half = self.power(k // 2)
        return half.times(half).times(self) if k % 2 else half.times(half)


@cache
def needs_a_generator(half_turns: sp.Rational) -> bool:
    """Say whether SymPy leaves the sine or cosine of this multiple of pi unevaluated."""
    return any(f(sp.pi * half_turns).has(sp.sin, sp.cos) for f in (sp.sin, sp.cos))


@cache
def minimal_polynomial(half_turns: sp.Rational) -> sp.Poly:
    """Return that of cos(pi/q), from the cyclotomic polynomial of order 2*q."""
    x = sp.Dummy("x")
    c = sp.cyclotomic_poly(2 * half_turns.q, x, polys=True).all_coeffs()
    middle = len(c) // 2
    return sp.Poly(
        c[middle] + sum(2 * c[middle + k] * sp.chebyshevt_poly(k, x) for k in range(1, middle + 1)), x
    )


def prime_powers(x: sp.Rational) -> dict[sp.Integer, int]:
    """Factor a positive rational; a part without small factors stays whole."""
    found: dict[sp.Integer, int] = {}
    for whole, side in ((x.p, 1), (x.q, -1)):
        for p, k in sp.factorint(whole, limit=1000, use_rho=False, use_pm1=False, use_ecm=False).items():
            found[sp.Integer(p)] = side * k
    return found


def is_long_number(e: sp.Expr) -> bool:
    """Say whether `e` is a real number that is far cheaper to enclose than to model. Angles keep their pi."""
    if not e.is_number or e.has(sp.I):
        return False
    return isinstance(e, sp.sin | sp.cos | sp.tan) or (
        size([e], _LONG_NUMBER) == _LONG_NUMBER and not e.has(sp.pi)
    )
