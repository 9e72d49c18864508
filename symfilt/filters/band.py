"""What a band-pass or band-stop filter remembers of its prototype.

Splitting the band into real sections brings in nested square roots, which all cancel in the product.
Questions about the whole filter are put to the prototype, where they never arise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from symfilt.algebra.polynomial import Poly, add, linear_fraction, multiply
from symfilt.filters.stage import Stage


@dataclass(frozen=True)
class Band:
    """H = prototype((s^2 + centre2)/(width*s)), where s is (z - 1)/(z + 1) if H is digital.

    The prototype is real. Its edge goes to s = I*low and s = I*high, with 0 < low < high.
    """

    prototype: Stage
    low: sp.Expr
    high: sp.Expr

    @property
    def centre2(self) -> sp.Expr:
        return self.low * self.high

    @property
    def width(self) -> sp.Expr:
        return self.high - self.low

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> "Band":
        return Band(self.prototype.mapped(change, keep_roots=False), change(self.low), change(self.high))

    def multiplied_out(self, *, digital: bool) -> Stage:
        """Return H with one factor for each of the prototype's."""
        p = self.prototype
        cleared = [(self.width, 0, -self.width) if digital else (self.width, 0)]
        top, bottom = (
            [widened(f.coefficients, self.centre2, self.width) for f in side] for side in (p.top, p.bottom)
        )
        if digital:
            top, bottom = ([linear_fraction(c, (1, -1), (1, 1)) for c in side] for side in (top, bottom))
        return Stage.of(p.gain, top + cleared * p.excess, bottom + cleared * -p.excess)


def widened(poly: Poly, centre2: sp.Expr, width: sp.Expr) -> Poly:
    """Return (width*s)^degree*poly((s^2 + centre2)/(width*s))."""
    above, below = (sp.S.One, sp.S.Zero, centre2), (width, sp.S.Zero)
    degree = len(poly) - 1
    return reduce(add, (multiply((c,), *[above] * (degree - i), *[below] * i) for i, c in enumerate(poly)))
