"""Expressions as fractions of polynomials.

Whatever is not a sum, a product or a whole power (a symbol, `tan(pi*fc/fs)`, a square root) becomes a
generator of a polynomial ring. The work is done there, and the generators are put back. Every step is an
identity, so the results are equal to the input, though a relation between generators may go unnoticed.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, reduce

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from symfilt.algebra.angles import cos
from symfilt.algebra.deadline import run_limited
from symfilt.algebra.exact import exact
from symfilt.errors import TimeLimitError

Fraction = tuple[PolyElement, PolyElement]

_HIGHEST_SHARED_POWER = 64
# SymPy factors densely, so its cost explodes with the number of generators.
_MOST_TERMS_TO_FACTOR = 120
_MOST_GENERATORS_TO_FACTOR = 9
_MOST_BITS_TO_FACTOR = 100
_MOST_TERMS_WITHOUT_A_CLOCK = 16


class Ring:
    """The polynomials over the integers in the atoms of `exprs`; `first` are the leading generators.

    >>> x = sp.Symbol("x")
    >>> ring = Ring([sp.sqrt(x) / (1 + x)])
    >>> ring.generators
    [sqrt(x)]
    """

    def __init__(self, exprs: Iterable[sp.Expr], first: Iterable[sp.Expr] = ()) -> None:
        self._seen: set[sp.Expr] = set()
        self._families: dict[tuple[sp.Expr, sp.Expr], dict[sp.Expr, sp.Rational]] = defaultdict(dict)
        leading = list(first)
        for expr in (*leading, *exprs):
            self._collect(expr)
        powers = dict(self._as_powers())
        others = {generator for generator, _ in powers.values()} - set(leading)
        self.generators: list[sp.Expr] = leading + sorted(others, key=_sort_key)
        self.polys = _poly_ring(max(len(self.generators), 1))
        self._index = {generator: i for i, generator in enumerate(self.generators)}
        self._known: dict[sp.Expr, Fraction] = {}
        for atom, (generator, power) in powers.items():
            monomial = self.polys.gens[self._index[generator]] ** abs(power)
            self._known[atom] = (monomial, self.polys.one) if power > 0 else (self.polys.one, monomial)
        self._relations = list(self._defining_relations())

    def fraction(self, expr: sp.Expr) -> Fraction:
        """Return a numerator and a denominator of `expr`, not always in lowest terms."""
        if expr not in self._known:
            self._known[expr] = self._convert(expr)
        return self._known[expr]

    def over_one_denominator(self, exprs: Iterable[sp.Expr]) -> tuple[list[PolyElement], PolyElement]:
        """Return the numerators of `exprs` over their least common denominator, and that."""
        fractions = [self.fraction(expr) for expr in exprs]
        common = reduce(PolyElement.lcm, (bottom for _, bottom in fractions))
        return [top * common.exquo(bottom) for top, bottom in fractions], common

    def expr(self, poly: PolyElement) -> sp.Expr:
        """Return `poly` with the generators put back."""
        return sp.Add(
            *(
                sp.Mul(sp.Integer(c), *(g**e for g, e in zip(self.generators, monomial, strict=False) if e))
                for monomial, c in poly.items()
            )
        )

    def reduced(self, poly: PolyElement) -> PolyElement:
        """Return `poly` with I^2 written as -1, sqrt(p)^2 as p, and the like."""
        for index, degree, value in self._relations:
            poly = lowered(poly, index, degree, value)
        return poly

    def lowest_terms(self, expr: sp.Expr) -> Fraction:
        """Return the numerator and the denominator of `expr` with their common factor removed."""
        top, bottom = self.fraction(expr)
        if not bottom.is_ground:
            top, bottom = top.cancel(bottom)
        top, bottom = self.reduced(top), self.reduced(bottom)
        if not bottom:
            raise ZeroDivisionError(f"{expr} divides by zero")
        return top.cancel(bottom)

    def without_square(self, poly: PolyElement, drop: sp.Expr, keep: sp.Expr) -> PolyElement:
        """Return `poly` with drop^2 written as 1 - keep^2, for a sine and its cosine."""
        return lowered(poly, self._index[drop], 2, 1 - self.polys.gens[self._index[keep]] ** 2)

    def factored(self, poly: PolyElement) -> sp.Expr:
        """Return `poly` as a product, if it is small enough to factor quickly."""
        used = sum(degree > 0 for degree in poly.degrees())
        if len(poly) < 2 or len(poly) > _MOST_TERMS_TO_FACTOR or used > _MOST_GENERATORS_TO_FACTOR:
            return self.expr(poly)
        if poly.max_norm().bit_length() > _MOST_BITS_TO_FACTOR or max(poly.degrees()) > _MOST_TERMS_TO_FACTOR:
            return self.expr(poly)
        content, factors = factors_of(poly)
        parts = [sp.Integer(content)]
        for factor, power in factors:
            if factor.coeff(1) < 0:
                factor, parts[0] = -factor, parts[0] * (-1) ** power  # 1 - x reads better than x - 1
            parts.append(self.expr(factor) ** power)
        return sp.Mul(*parts)

    def _collect(self, expr: sp.Expr) -> None:
        if expr in self._seen or expr.is_Number:
            return
        self._seen.add(expr)
        if expr.is_Add or expr.is_Mul:
            for arg in expr.args:
                self._collect(arg)
        elif expr.is_Pow and expr.exp.is_Integer:
            self._collect(expr.base)
        else:
            base, exponent = (expr.base, expr.exp) if expr.is_Pow or expr.func is sp.exp else (expr, sp.S.One)
            multiple, rest = exponent.as_coeff_Mul(rational=True)
            self._families[base, rest][expr] = multiple
            if expr.is_Pow and rest == 1:
                self._collect(base)

    def _as_powers(self) -> Iterable[tuple[sp.Expr, tuple[sp.Expr, int]]]:
        """Write each atom as a whole power of a generator: exp(2*x) and exp(-x) share one."""
        for (base, rest), members in self._families.items():
            if len(members) == 1 and rest == 1 and members.get(base) == 1:
                yield base, (base, 1)
                continue
            unit = rational_gcd(members.values())
            if all(multiple < 0 for multiple in members.values()):
                unit = -unit
            shared = all(abs(multiple / unit) <= _HIGHEST_SHARED_POWER for multiple in members.values())
            for atom, multiple in members.items():
                step = unit if shared else multiple
                yield atom, (base ** (step * rest), int(multiple / step))

    def _defining_relations(self) -> Iterable[tuple[int, int, PolyElement]]:
        # Outer radicals first: lowering one may bring in powers of those inside it.
        for generator in sorted(self.generators, key=lambda g: -len(g.atoms(sp.Pow))):
            if generator is sp.I:
                yield self._index[generator], 2, -self.polys.one
            elif generator.is_Pow and generator.exp.is_Rational and generator.exp.p > 0:
                top, bottom = self.fraction(generator.base)
                if bottom == 1 and not top.degree(self._index[generator]) > 0:
                    yield self._index[generator], generator.exp.q, top**generator.exp.p

    def _convert(self, expr: sp.Expr) -> Fraction:
        if expr.is_Number:
            number = exact(expr)
            return self.polys(number.p), self.polys(number.q)
        if expr.is_Pow:
            top, bottom = self.fraction(expr.base)
            power = int(expr.exp)
            return (top**power, bottom**power) if power > 0 else (bottom**-power, top**-power)
        parts = [self.fraction(arg) for arg in expr.args]
        if expr.is_Mul:
            return math.prod(top for top, _ in parts), math.prod(bottom for _, bottom in parts)
        return reduce(_add, parts)


_sort_key = lru_cache(maxsize=4096)(sp.default_sort_key)


@lru_cache
def _poly_ring(count: int) -> PolyRing:
    return PolyRing([sp.Symbol(f"g{i}") for i in range(count)], sp.ZZ)


def factors_of(poly: PolyElement) -> tuple[int, list[tuple[PolyElement, int]]]:
    """Return `poly.factor_list()`, or `poly` whole if that takes too long.

    In several variables SymPy starts from a random point, and from an unlucky one it never ends.
    """
    if len(poly) <= _MOST_TERMS_WITHOUT_A_CLOCK:
        return poly.factor_list()
    for seconds in (0.5, 1, 3):
        with suppress(TimeLimitError):
            return run_limited(poly.factor_list, seconds)
    return 1, [(poly, 1)]


def rational_gcd(numbers: Iterable[sp.Rational]) -> sp.Rational:
    """Return the largest positive number of which all `numbers` are whole multiples."""
    numbers = list(numbers)
    return sp.Rational(math.gcd(*(x.p for x in numbers)), math.lcm(*(x.q for x in numbers)))


def _add(left: Fraction, right: Fraction) -> Fraction:
    if left[1] == right[1]:
        return left[0] + right[0], left[1]
    _, only_left, only_right = left[1].cofactors(right[1])
    return left[0] * only_right + right[0] * only_left, left[1] * only_right


def lowered(
    poly: PolyElement,
    index: int,
    degree: int,
    top: PolyElement,
    bottom: PolyElement | int = 1,
    scale: int = 0,
) -> PolyElement:
    """Return bottom^scale*poly, with generator[index]^degree replaced by top/bottom."""
    if poly.degree(index) < degree:
        return poly * bottom**scale
    groups: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
    for monomial, coefficient in poly.items():
        times, left = divmod(monomial[index], degree)
        groups[times][(*monomial[:index], left, *monomial[index + 1 :])] = coefficient
    ring = poly.ring
    terms = (
        ring.from_dict(part) * (top**k if k else 1) * bottom ** max(scale - k, 0)
        for k, part in groups.items()
    )
    return sum(terms, ring.zero)


def reduce_fraction(expr: sp.Expr) -> sp.Expr:
    """Return `expr` as one expanded fraction in lowest terms.

    >>> x = sp.Symbol("x")
    >>> reduce_fraction((1 - sp.cos(x) ** 2) / (1 - sp.cos(x)))
    cos(x) + 1
    """
    if expr.is_Atom:
        return expr
    ring = Ring([expr])
    top, bottom = ring.lowest_terms(expr)
    return ring.expr(top) / ring.expr(bottom)


def tidy(expr: sp.Expr) -> sp.Expr:
    """Return the shortest of `expr`, its lowest terms and their factors, using sin^2 + cos^2 = 1.

    >>> r, w = sp.symbols("r w")
    >>> tidy((r * sp.cos(w)) ** 2 + (r * sp.sin(w)) ** 2)
    r**2
    """
    if all(x.is_Atom or (x.is_Pow and x.base.is_Symbol) for x in sp.Mul.make_args(expr)):
        return expr
    ring = Ring([expr])
    forms = [ring.lowest_terms(expr)]
    for sine in ring.generators:
        if isinstance(sine, sp.sin) and (cosine := cos(sine.args[0])) in ring.generators:
            top, bottom = min(forms, key=lambda form: len(form[0]) + len(form[1]))
            for pair in ((sine, cosine), (cosine, sine)):
                if below := ring.without_square(bottom, *pair):
                    forms.append(ring.without_square(top, *pair).cancel(below))
    top, bottom = min(forms, key=lambda form: len(form[0]) + len(form[1]))
    tops, bottoms = ({ring.expr(p), ring.factored(p), -ring.expr(-p)} for p in (top, bottom))
    candidates = {a / b for a in tops for b in bottoms} | {ring.expr(-top) / ring.expr(-bottom), expr}
    best = min(candidates, key=length)
    number, rest = best.as_independent(*best.free_symbols, sp.pi, as_Add=False)
    return min(best, _plain_surd(number) * rest, key=length) if _is_nested_surd(number) else best


def _is_nested_surd(number: sp.Expr) -> bool:
    powers = number.atoms(sp.Pow)
    square = all(p.exp.is_Rational and p.exp.q <= 2 for p in powers) and not number.atoms(sp.Function)
    return (
        square
        and all(x.is_Rational for x in number.atoms())
        and any(p.base.is_Add for p in powers)
        and len(powers) < 8
    )


def _plain_surd(number: sp.Expr) -> sp.Expr:
    """Return a number with conjugate square roots multiplied out and a rational denominator."""

    def merged(term: sp.Expr) -> sp.Expr:
        radicals = [x for x in term.args if x.is_Pow and x.exp == sp.S.Half and x.base.is_Add]
        inside = sp.expand(sp.Mul(*(x.base for x in radicals)))
        joins = len(radicals) > 1 and inside.is_Rational and all(x.base.is_positive for x in radicals)
        return sp.Mul(*(x for x in term.args if x not in radicals)) * sp.sqrt(inside) if joins else term

    for step in (lambda x: x, lambda x: sp.expand(sp.radsimp(x))):
        number = step(number).replace(lambda x: x.is_Mul, merged)
    return number


def length(expr: sp.Expr) -> tuple[int, ...]:
    """A sort key that puts first the form that a person would write: few operations, few minus signs."""
    operations = minus_signs = 0
    stack = [expr]
    while stack:
        node = stack.pop()
        stack.extend(node.args)
        if node.is_Add:
            negative = [term.as_coeff_Mul()[0].is_negative for term in node.args]
            operations += len(node.args) - 1 + 2 * all(negative)
            minus_signs += sum(negative)
        elif node.is_Mul:
            operations += len(node.args) - 1 - (node.args[0] == -1)
        elif node.args:
            operations += not (node.is_Pow and node.exp == -1)
    return operations, minus_signs, sp.default_sort_key(expr)
