"""One link of a filter's cascade: a gain, and polynomial factors above and below the line."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symfilt.algebra.deadline import run_limited
from symfilt.algebra.polynomial import Poly, as_fraction, degrees, multiply, trim, vanishes
from symfilt.algebra.roots import ORIGIN, Factor, join_conjugates, leading
from symfilt.errors import SymfiltError, TimeLimitError

HIGHEST_DEGREE = 8192
_HIGHEST_DEGREE_WITHOUT_A_CLOCK = 12
_SECONDS_TO_EXPAND = 5


@dataclass(frozen=True)
class Stage:
    """gain*prod(top)/prod(bottom), as a function of s or of z (not of 1/z).

    Designs make one stage per section, and transforms work stage by stage, so the pairing of poles with
    zeros and the share of the gain survive from the prototype to the generated code.
    """

    gain: sp.Expr
    top: tuple[Factor, ...] = ()
    bottom: tuple[Factor, ...] = ()

    @classmethod
    def of(cls, gain: sp.Expr, top: Iterable[Factor | Poly], bottom: Iterable[Factor | Poly]) -> "Stage":
        """Build a stage from any polynomials: constants join the gain, and powers of the variable cancel."""
        top_scale, above = _normal_factors(top)
        bottom_scale, below = _normal_factors(bottom)
        if bottom_scale == 0:
            raise SymfiltError("the denominator of a filter must not be zero")
        if top_scale == 0 or vanishes(gain):
            return cls(sp.S.Zero)
        return cls(gain * top_scale / bottom_scale, *without_shared_origins(above, below))

    @classmethod
    def from_expr(cls, expr: sp.Expr, x: sp.Symbol) -> "Stage":
        """Read a rational function of `x`, keeping the factors that it is written in."""
        if (degree := max(degrees(expr, x))) > HIGHEST_DEGREE:
            raise SymfiltError(f"a filter's degree in {x} must be at most {HIGHEST_DEGREE}, got {degree}")
        gain, rest = expr.as_independent(x, as_Add=False)
        top: list[Poly] = []
        bottom: list[Poly] = []
        for part in sp.Mul.make_args(rest) if rest.has(x) else ():
            base, power = part.as_base_exp()
            expand = partial(as_fraction, base, x)
            quick = max(degrees(base, x)) <= _HIGHEST_DEGREE_WITHOUT_A_CLOCK
            try:
                above, below = expand() if quick else run_limited(expand, _SECONDS_TO_EXPAND)
            except TimeLimitError:
                raise TimeLimitError(
                    f"multiplying out a sum in this filter takes over {_SECONDS_TO_EXPAND} s; "
                    "write the filter as a product of factors, or lower its powers"
                ) from None
            top += [above if power > 0 else below] * abs(int(power))
            bottom += [below if power > 0 else above] * abs(int(power))
        return cls.of(gain if expr != 0 else sp.S.Zero, top, bottom).with_real_pairs()

    @property
    def excess(self) -> int:
        """The number of poles less the number of zeros."""
        return total_degree(self.bottom) - total_degree(self.top)

    @property
    def order(self) -> int:
        return max(total_degree(self.top), total_degree(self.bottom))

    def polynomials(self) -> tuple[Poly, Poly]:
        """Return the numerator, without the gain, and the denominator, multiplied out."""
        return multiply(*(f.coefficients for f in self.top)), multiply(*(f.coefficients for f in self.bottom))

    def times(self, gain: sp.Expr) -> "Stage":
        scaled = self.gain * gain
        if self.gain.has(sp.Piecewise) and gain.has(sp.Piecewise):
            scaled = sp.piecewise_fold(scaled)
        return Stage(scaled, self.top, self.bottom)

    def with_factors(self, top: Sequence[Factor], bottom: Sequence[Factor]) -> "Stage":
        """Return the same function in other factors, whose products are the old ones up to a constant."""
        scale = leading(self.top) / leading(top) * leading(bottom) / leading(self.bottom)
        return Stage.of(self.gain * scale, top, bottom)

    def with_real_pairs(self) -> "Stage":
        """Return the same function with conjugate linear factors multiplied together."""
        if all(factor.is_real for factor in (*self.top, *self.bottom)):
            return self
        return self.with_factors(join_conjugates(self.top), join_conjugates(self.bottom))

    def mapped(self, change: Callable[[sp.Expr], sp.Expr], *, keep_roots: bool = True) -> "Stage":
        """Return the stage with `change` applied to the gain, every coefficient and every known root."""

        def image(factor: Factor) -> Factor:
            coefficients = tuple(map(change, factor.coefficients))
            try:
                roots = tuple(map(change, factor.known_roots)) if keep_roots and factor.known_roots else None
            except SymfiltError:  # a root has gone to infinity
                roots = None
            return Factor(coefficients, roots)

        return Stage.of(change(self.gain), map(image, self.top), map(image, self.bottom))

    def expressions(self) -> Iterator[sp.Expr]:
        """Yield the gain and every coefficient."""
        yield self.gain
        for factor in (*self.top, *self.bottom):
            yield from factor.coefficients


def total_degree(factors: Iterable[Factor]) -> int:
    return sum(factor.degree for factor in factors)


def pooled(stages: Sequence[Stage]) -> Stage:
    """Return the product of `stages` as one stage."""
    top = [factor for stage in stages for factor in stage.top]
    bottom = [factor for stage in stages for factor in stage.bottom]
    return Stage(sp.Mul(*(stage.gain for stage in stages)), *without_shared_origins(top, bottom))


def without_shared_origins(
    top: Sequence[Factor], bottom: Sequence[Factor]
) -> tuple[tuple[Factor, ...], tuple[Factor, ...]]:
    """Cancel zeros at the origin against poles there."""
    surplus = top.count(ORIGIN) - bottom.count(ORIGIN)
    above, below = (tuple(f for f in side if f != ORIGIN) for side in (top, bottom))
    return above + (ORIGIN,) * surplus, below + (ORIGIN,) * -surplus


def _normal_factors(polys: Iterable[Factor | Poly]) -> tuple[sp.Expr, list[Factor]]:
    """Split a product into a constant and factors that start and end with a non-zero coefficient."""
    scale, factors = sp.S.One, []
    for poly in polys:
        factor = (
            poly
            if isinstance(poly, Factor)
            else Factor(tuple(c if isinstance(c, sp.Expr) else sp.Integer(c) for c in poly))
        )
        if factor == ORIGIN:
            factors.append(ORIGIN)
            continue
        whole = trim(factor.coefficients)
        core = trim(whole[::-1])[::-1]
        factors += [ORIGIN] * (len(whole) - len(core))
        if len(core) > 1:
            factors.append(factor if core == factor.coefficients else Factor(core))
        else:
            scale *= core[0] if core else 0
    return scale, factors
