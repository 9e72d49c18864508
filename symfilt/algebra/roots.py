"""Factors of a polynomial and their roots, in closed form wherever there is a short one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from sympy.polys.rings import PolyElement

from symfilt.algebra.constants import Constant, has_opaque_number, held, size
from symfilt.algebra.isolation import Root
from symfilt.algebra.native import rational_cofactors
from symfilt.algebra.parts import is_complex, real_and_imaginary
from symfilt.algebra.polynomial import Poly, coefficients_of, derivative, terms_of, value_at, vanishes
from symfilt.algebra.rational import Ring, factors_of, length, reduce_fraction, tidy
from symfilt.algebra.signs import holds
from symfilt.errors import NoClosedFormError

Assumptions = Sequence[sp.Basic]

HIGHEST_DEGREE_WITH_ROOTS = 2048  # where finding them takes minutes
_HIGHEST_COMB_WITH_ROOTS = 8192
_CHEAP = 200  # operations
_MOST_OPERATIONS_TO_TIDY = 60
_MOST_OPERATIONS_TO_FACTOR = 2000
_MOST_GENERATORS_TO_FACTOR = 12
_HIGHEST_DEGREE_TO_FACTOR = 48
_MOST_BITS_IN_A_NUMBER_FIELD = 64
_HIGHEST_DEGREE_OF_TWO_POWERS = 16
_MOST_OPERATIONS_OF_TWO_POWERS = 300
_X = sp.Dummy("x")


@dataclass(frozen=True)
class Factor:
    """A polynomial of degree 1 or more, in falling powers, with its roots if they are already known."""

    coefficients: Poly
    # A transform passes a function, since most filters are never asked for their roots.
    remembered: Poly | Callable[[], Poly] | None = field(default=None, compare=False, repr=False)

    @cached_property
    def known_roots(self) -> Poly | None:
        return self.remembered() if callable(self.remembered) else self.remembered

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def __hash__(self) -> int:
        return hash((self.degree, self.coefficients[:3], self.coefficients[-1]))  # there may be 100,000

    @cached_property
    def terms(self) -> list[tuple[int, sp.Expr]]:
        """The coefficients that are not 0, each after its place: in a digital filter, its delay."""
        return terms_of(self.coefficients)

    @property
    def is_long(self) -> bool:
        """Whether the degree is too high to look for exact factors, or to expand a power of that size."""
        return self.degree > _HIGHEST_DEGREE_TO_FACTOR

    @property
    def is_sparse(self) -> bool:
        """Whether it is more than a section, and at least half of its coefficients are 0."""
        return self.degree > 2 and 2 * len(self.terms) <= self.degree + 1

    @cached_property
    def is_rational(self) -> bool:
        return all(c.is_Rational for _, c in self.terms)

    @property
    def is_real(self) -> bool:
        return self.is_rational or not any(is_complex(c) for _, c in self.terms)

    @property
    def is_comb(self) -> bool:
        """Whether only the first and the last coefficient are not zero."""
        return all(place in (0, self.degree) for place, _ in self.terms)

    @classmethod
    def linear(cls, root: sp.Expr) -> "Factor":
        """Return x - root."""
        return cls((sp.S.One, -root), (root,))

    @classmethod
    def pair(cls, x: sp.Expr, y: sp.Expr) -> "Factor":
        """Return the real quadratic with roots x + I*y and x - I*y."""
        x, y = held(x), held(y)
        return cls((sp.S.One, -2 * x, shortened(x**2 + y**2)), (x + sp.I * y, x - sp.I * y))


ORIGIN = Factor.linear(sp.S.Zero)


def off_origin(factors: Sequence[Factor]) -> list[Factor]:
    """Return the factors other than the variable itself, of which a delay has one for each sample."""
    return [f for f in factors if f is not ORIGIN and f != ORIGIN]


def is_cheap(factors: Sequence[Factor]) -> bool:
    """Say whether the coefficients are short enough for exact algebra on them to be quick."""
    return size([c for f in factors for _, c in f.terms], _CHEAP) < _CHEAP


def shortened(expr: sp.Expr) -> sp.Expr:
    """Return `tidy(expr)`, unless `expr` is so long that expanding it would cost more than it gains."""
    if expr.is_Rational:
        return expr
    if _worth_expanding(expr):
        expr = tidy(expr)
    return held(expr)


def _worth_expanding(expr: sp.Expr) -> bool:
    hopeless = expr.is_number and has_opaque_number(expr)
    return (
        not hopeless
        and size([expr], _MOST_OPERATIONS_TO_TIDY, into_functions=False) < _MOST_OPERATIONS_TO_TIDY
    )


def square_root(expr: sp.Expr, assumptions: Assumptions = ()) -> sp.Expr:
    """Return a square root of `expr`, of either sign, with squares taken out from under the radical.

    >>> r, w = sp.symbols("r w")
    >>> square_root(r**2 * (sp.cos(w) ** 2 - 1))
    I*r*sin(w)
    """
    outside, inside = without_squares(expr)
    inside = held(inside)
    if not is_complex(inside) and inside != 0 and holds(sp.Le(inside, 0, evaluate=False), assumptions):
        return sp.I * outside * sp.sqrt(-inside)
    return outside * sp.sqrt(inside)


def without_squares(expr: sp.Expr, *, any_size: bool = False) -> tuple[sp.Expr, sp.Expr]:
    """Return u and a short v with expr = u^2*v."""
    if not any_size and not _worth_expanding(expr):
        return sp.S.One, expr
    flat = reduce_fraction(expr)
    options = [expr] + [
        flat.subs(c**2, 1 - sp.sin(c.args[0]) ** 2) for c in sorted(flat.atoms(sp.cos), key=str)
    ]
    return min(map(_square_and_rest, options), key=lambda parts: sp.count_ops(parts[1]))


def _square_and_rest(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    ring = Ring([expr])
    top, bottom = ring.lowest_terms(expr)
    number, rest = sp.factor_terms(ring.factored(top) / ring.factored(bottom), clear=True).as_coeff_Mul()
    outside, radical = sp.sqrt(abs(number)).as_coeff_Mul()
    inside = sp.sign(number) * radical**2
    for part in sp.Mul.make_args(rest):
        base, power = part.as_base_exp()
        multiple, unit = power.as_coeff_Mul()
        half = multiple / 2 if base is sp.E else multiple // 2 if multiple.is_Integer else int(multiple / 2)
        outside, inside = outside * base ** (half * unit), inside * base ** ((multiple - 2 * half) * unit)
    return outside, min(inside, sp.expand_mul(inside), key=length)


def roots(factor: Factor, assumptions: Assumptions = ()) -> tuple[sp.Expr, ...]:
    """Return every root, with multiplicity; one that has no short formula is a `Root`."""
    if factor.known_roots is not None:
        return factor.known_roots
    c = factor.coefficients
    if factor.degree == 1:
        return (shortened(-c[1] / c[0]),)
    if factor.degree == 2:
        middle = shortened(-c[1] / (2 * c[0]))
        spread = square_root(c[1] ** 2 - 4 * c[0] * c[2], assumptions) / (2 * c[0])
        both = (middle + spread, middle - spread)
        return both if is_complex(spread) or spread.has(sp.Pow) else tuple(map(shortened, both))
    parts = irreducible(factor)
    if len(parts) > 1:
        return tuple(root for part in parts for root in roots(part, assumptions))
    return _higher_roots(c, assumptions)


def _higher_roots(c: Poly, assumptions: Assumptions) -> tuple[sp.Expr, ...]:
    degree, comb = len(c) - 1, Factor(c).is_comb
    if degree > (limit := _HIGHEST_COMB_WITH_ROOTS if comb else HIGHEST_DEGREE_WITH_ROOTS):
        raise NoClosedFormError(
            f"roots are found up to degree {limit}, and this filter has a factor of degree {degree}; "
            "its response, stability, plots and samples need none"
        )
    if comb:
        power = -c[-1] / c[0]
        flip = int(not is_complex(power) and holds(sp.Le(power, 0, evaluate=False), assumptions) is True)
        radius = ((-1) ** flip * power) ** sp.Rational(1, degree)
        turns = [sp.Rational(2 * k + flip, degree) for k in range(degree)]
        return tuple(radius * sp.exp(sp.I * sp.pi * (turn - 2 if turn > 1 else turn)) for turn in turns)
    if all(x.is_number for x in c):
        return tuple(Root(k, *c) for k in range(degree))
    if form := two_powers(c, assumptions):
        outside, inside = _without_powers(form.power, degree)
        turned = _higher_roots((sp.S.One, *[sp.S.Zero] * (degree - 1), -inside), assumptions)
        return tuple(form.root(outside * ratio) for ratio in turned)
    if (scale := scale_of(Factor(c), assumptions)) is not None:
        scaled = tuple(shortened(x / c[0] / scale**i) for i, x in enumerate(c))
        if all(x.is_number for x in scaled):
            return tuple(scale * root for root in roots(Factor(scaled)))
    if degree == 4 and c[1] == c[3] == 0:
        return tuple(sign * sp.sqrt(x) for x in roots(Factor(c[::2]), assumptions) for sign in (1, -1))
    return tuple(Root(k, *c) for k in range(degree))


def scale_of(factor: Factor, assumptions: Assumptions) -> sp.Expr | None:
    """Return the only real w that could make a factor like s^3 + 2*w*s^2 + 3*w^2*s + w^3, with numbers beside."""
    (_, first), (power, second) = factor.terms[:2]
    ratio = shortened(second / first).as_coeff_Mul()[1]
    if power == 1:
        return ratio
    ratio = ratio.as_independent(*ratio.free_symbols, as_Add=False)[1]
    scale = sp.powdenest(ratio ** sp.Rational(1, power), force=True)
    real = not _may_turn_complex(scale, assumptions) and not is_complex(scale)
    return scale if real and vanishes(scale**power - ratio) else None


class TwoPowers(NamedTuple):
    """The equation ((x + p)/(x + q))^n = power, or (x + p)^n = power if there is no q."""

    p: sp.Expr
    q: sp.Expr | None
    power: sp.Expr

    def root(self, ratio: sp.Expr) -> sp.Expr:
        """Return the x that belongs to one nth root of `power`."""
        return ratio - self.p if self.q is None else (ratio * self.q - self.p) / (1 - ratio)


def two_powers(c: Poly, assumptions: Assumptions = ()) -> TwoPowers | None:
    """Recognise u*(x + p)^n + v*(x + q)^n, which n equal stages in a row or in a loop lead to.

    Without their binomial factors, the coefficients are u*p^k + v*q^k, and so obey a recurrence (Sylvester).
    """
    n = len(c) - 1
    large = size(c, _MOST_OPERATIONS_OF_TWO_POWERS) >= _MOST_OPERATIONS_OF_TWO_POWERS
    if large or n > _HIGHEST_DEGREE_OF_TWO_POWERS or len(sp.Tuple(*c).free_symbols) > 4:
        return None
    a = [value / sp.binomial(n, k) / c[0] for k, value in enumerate(c)]
    if all(vanishes(a[k] - a[1] ** k) for k in range(2, n)):
        return TwoPowers(tidy(a[1]), None, tidy(a[1] ** n - a[n]))
    lead, middle, last = a[2] - a[1] ** 2, a[1] * a[2] - a[3], a[1] * a[3] - a[2] ** 2
    if vanishes(lead) or not all(
        vanishes(lead * a[k + 2] + middle * a[k + 1] + last * a[k]) for k in range(n - 1)
    ):
        return None
    middle, last = reduce_fraction(middle / lead), reduce_fraction(last / lead)
    spread, rest = without_squares(reduce_fraction(middle**2 - 4 * last), any_size=True)
    if rest != 1:
        return None
    p, q = (tidy((sign * spread - middle) / 2) for sign in (-1, 1))
    power = tidy((a[1] - p) / (a[1] - q))
    finite = holds(sp.Ne(sp.denom(power), 0, evaluate=False), assumptions, timeout=0.5)
    # The other way round may be finite where this is not, and the root of 2 is simpler than that of 1/2.
    turn = not finite or (power.is_Rational and abs(power) < 1)
    return TwoPowers(q, p, tidy(1 / power)) if turn else TwoPowers(p, q, power)


def _without_powers(expr: sp.Expr, n: int) -> tuple[sp.Expr, sp.Expr]:
    """Return u and v with expr = u^n*v."""
    outside = sp.S.One
    for part in sp.Mul.make_args(sp.factor(expr)):
        base, power = part.as_base_exp()
        outside *= base ** (power / n) if (power / n).is_Integer else 1
    return outside, tidy(expr / outside**n)


def irreducible(factor: Factor) -> list[Factor]:
    """Return factors, repeated ones repeated, whose product is `factor` up to a constant."""
    c = factor.coefficients
    if not 1 < factor.degree <= HIGHEST_DEGREE_WITH_ROOTS:
        return [factor]
    if factor.is_long and factor.is_rational and rational_cofactors(c, derivative(c)) is None:
        return [factor]
    if size(c, _MOST_OPERATIONS_TO_FACTOR) >= _MOST_OPERATIONS_TO_FACTOR:
        return [factor]
    poly = value_at(c, _X)
    ring = Ring([poly], first=[_X])
    others = ring.generators[1:]
    if len(others) > _MOST_GENERATORS_TO_FACTOR or any(
        isinstance(g, sp.re | sp.im | Root | Constant) for g in others
    ):
        return [factor]
    algebraic = all(g is sp.I or (g.is_Pow and g.base.is_Integer and g.exp == sp.S.Half) for g in others)
    short = all(x.q.bit_length() <= _MOST_BITS_IN_A_NUMBER_FIELD for x in poly.atoms(sp.Rational))
    if algebraic and short and 0 < len(others) <= 2 and factor.degree <= 12:
        found = sp.Poly(poly, _X, extension=True).factor_list()[1]
        parts = [(tuple(p.all_coeffs()), power) for p, power in found]
        if factor.is_real and any(is_complex(x) for p, _ in parts for x in p):
            return [factor]
    else:
        top = ring.reduced(ring.fraction(poly)[0])
        if others and factor.degree <= _HIGHEST_DEGREE_TO_FACTOR and _stays_whole(top):
            return [factor]
        _, found = factors_of(top) if factor.degree <= _HIGHEST_DEGREE_TO_FACTOR else top.sqf_list()
        parts = [(coefficients_of(p, ring), power) for p, power in found if p.degree(0) > 0]
    if len(parts) == 1 and parts[0][1] == 1:
        return [factor]
    return [Factor(_plain(p)) for p, power in parts for _ in range(power)]


def _stays_whole(poly: PolyElement) -> bool:
    """Prove cheaply that no factor has a lower degree in the first generator: none has at one point."""
    image = poly.evaluate([(g, 5 + 6 * i * i) for i, g in enumerate(poly.ring.gens[1:])])
    return [(f.degree(), power) for f, power in image.factor_list()[1]] == [(poly.degree(0), 1)]


def _plain(poly: Poly) -> Poly:
    return tuple(c / poly[0] for c in poly) if poly[0].is_Rational else poly


def low_order(factor: Factor, assumptions: Assumptions = ()) -> list[Factor]:
    """Return factors of degree 1 and 2, real if `factor` is, whose product is `factor` up to a constant."""
    if factor.degree <= 2:
        return [factor]
    if factor.known_roots is None and len(parts := irreducible(factor)) > 1:
        return [small for part in parts for small in low_order(part, assumptions)]
    found = factor.known_roots or _higher_roots(factor.coefficients, assumptions)
    if not any(_may_turn_complex(root, assumptions) for root in found):
        linear = [Factor.linear(root) for root in found]
        if not factor.is_real:
            return linear
        joined = join_conjugates(linear)
        if all(part.is_real for part in joined):
            return joined
    names = ", ".join(sorted({x.name for c in factor.coefficients for x in c.free_symbols}))
    raise NoClosedFormError(
        f"a factor of degree {factor.degree} has no closed-form split into real sections while it holds "
        f"the symbols {names:.80}; give them numbers with subs(), or give the filter in factors"
    )


def _may_turn_complex(root: sp.Expr, assumptions: Assumptions) -> bool:
    """Say whether the parameters decide if `root` is real, so that no one split serves all their values."""
    if any(part.free_symbols for part in root.atoms(Root)):
        return True
    radicands = [p.base for p in root.atoms(sp.Pow) if not p.exp.is_Integer and p.base.free_symbols]
    return not all(not is_complex(x) and holds(sp.Ge(x, 0, evaluate=False), assumptions) for x in radicands)


def join_conjugates(factors: Sequence[Factor]) -> list[Factor]:
    """Return `factors`, up to a constant, with each conjugate pair of linear ones made a real quadratic."""
    result: list[Factor] = []
    waiting: list[tuple[int, sp.Expr, sp.Expr, sp.Expr]] = []
    for factor in factors:
        if factor.degree == 1 and not factor.is_real:
            (root,) = roots(factor)
            x, y = real_and_imaginary(root)
            partner = next((w for w in waiting if _are_conjugate(w[1:], (root, x, y))), None)
            if partner is not None:
                waiting.remove(partner)
                place, first, x, y = partner
                result[place] = Factor(Factor.pair(x, y).coefficients, (first, root))
                continue
            waiting.append((len(result), root, x, y))
        result.append(factor)
    return result


def _are_conjugate(one: Sequence[sp.Expr], other: Sequence[sp.Expr]) -> bool:
    """Compare two numbers, each given as (itself, real part, imaginary part)."""
    if numbered := one[0].atoms(Root):
        first = numbered.pop()
        follower = Root(first.args[0] + 1, *first.args[1:])
        return not any(map(is_complex, first.args)) and other[0] == one[0].xreplace({first: follower})
    if all(x.is_Rational for x in (*one[1:], *other[1:])):
        return bool(one[1] == other[1] and one[2] == -other[2])
    return vanishes(one[1] - other[1]) and vanishes(one[2] + other[2])


def leading(factors: Sequence[Factor]) -> sp.Expr:
    """Return the leading coefficient of the product of `factors`."""
    return sp.Mul(*(factor.coefficients[0] for factor in factors if factor is not ORIGIN))
