"""Exact cancellation: an expression as a factored ratio of polynomials in its non-polynomial parts."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from sympy.polys.rings import ring

from symfilt.algebra.rational import factors_of
from symfilt.formulas.trees import length, symbols_of

_MOST_TERMS = 400
_MOST_TERMS_TO_FACTOR = 40

Swap = Callable[[sp.Expr], sp.Expr]
Squares = dict[sp.Expr, sp.Expr]


class TooLargeError(ArithmeticError):
    """Multiplying out would take long and give nothing fit to print."""


def factored(expr: sp.Expr, swap: Swap | None = None, squares: Squares | None = None) -> sp.Expr:
    """Return `expr` multiplied out, cancelled and factored, after `swap` has rewritten its generators.

    `squares` maps a generator to a formula for its square.

    >>> x = sp.Symbol("x")
    >>> factored((1 - sp.exp(2 * x)) / (1 + sp.exp(x)))
    1 - exp(x)
    """
    if squares:
        expr = _Fraction(expr, None).expanded(squares)
    for _ in range(3):
        fraction = _Fraction(expr, swap)
        if not fraction.has_reducible_radical():
            break
        # SymPy turns the square of a root into its radicand, which may then cancel with other terms.
        expr = fraction.expanded({})
    return fraction.factored()


def exponential(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Return the base and exponent of exp(x) or of a constant to a variable power, else None."""
    if isinstance(expr, sp.exp) or (expr.is_Pow and symbols_of(expr.exp) and not symbols_of(expr.base)):
        return expr.as_base_exp()
    return None


def generators(expr: sp.Expr) -> list[sp.Expr]:
    """Return the parts of `expr` of which it is a rational function."""
    found: dict[sp.Expr, None] = {}

    def visit(part: sp.Expr) -> None:
        if part.is_Rational:
            return
        if not symbols_of(part) and length(part) > 30:
            found[part] = None
        elif part.is_Add or part.is_Mul:
            for arg in part.args:
                visit(arg)
        elif part.is_Pow and part.exp.is_Integer:
            visit(part.base)
        else:
            found[part] = None

    visit(expr)
    return list(found)


def _as_powers(parts: list[sp.Expr]) -> dict[sp.Expr, tuple[sp.Expr, int]]:
    # exp(x) and exp(2*x), or sqrt(u) and u**(3/2), are powers of one generator.
    families: dict[tuple[sp.Expr, sp.Expr], dict[sp.Expr, sp.Rational]] = {}
    powers = {part: (part, 1) for part in parts}
    for part in parts:
        if part.is_Pow or isinstance(part, sp.exp):
            base, exponent = part.as_base_exp()
            multiple, rest = exponent.as_coeff_Mul(rational=True)
            families.setdefault((base, rest), {})[part] = multiple
    for (base, rest), members in families.items():
        unit = abs(reduce(sp.gcd, members.values()))
        if rest != 1 and max(members.values()) < 0:
            unit = -unit
        if all(abs(multiple / unit) <= 16 for multiple in members.values()):
            same = [part for part, multiple in members.items() if multiple == unit]
            root = same[0] if same else base ** (unit * rest)
            powers.update({part: (root, int(multiple / unit)) for part, multiple in members.items()})
    return powers


class _Fraction:
    """A polynomial over a product of polynomials. No greatest common divisor is ever computed."""

    def __init__(self, expr: sp.Expr, swap: Swap | None) -> None:
        powers = _as_powers(generators(expr))
        images = {root: swap(root) if swap else root for root, _ in powers.values()}
        self.gens = list({gen: None for image in images.values() for gen in generators(image)})
        self.ring = _ring(len(self.gens))
        self._known = {gen: (x, Counter[Any]()) for gen, x in zip(self.gens, self.ring.gens, strict=False)}
        swapped = {part: self._power(self._convert(images[root]), n) for part, (root, n) in powers.items()}
        self._known = swapped
        self.top, self.bottom = self._convert(expr)

    def _convert(self, expr: sp.Expr) -> tuple[Any, Counter[Any]]:
        if expr in self._known:
            return self._known[expr]
        if expr.is_Rational:
            return self.ring(expr), Counter()
        if expr.is_Pow:
            return self._power(self._convert(expr.base), int(expr.exp))
        parts = [self._convert(arg) for arg in expr.args]
        if expr.is_Mul:
            return self._product([top for top, _ in parts]), sum((b for _, b in parts), Counter())
        common = reduce(Counter.__or__, (bottom for _, bottom in parts))
        terms = (self._product([top, *(common - bottom).elements()]) for top, bottom in parts)
        return sum(terms, self.ring.zero), common

    def _power(self, fraction: tuple[Any, Counter[Any]], n: int) -> tuple[Any, Counter[Any]]:
        top, bottom = fraction
        if abs(n) > 64 or (n < 0 and not top):
            raise TooLargeError
        if n < 0:
            top, bottom = self._product([*bottom.elements()]).quo_ground(top.LC), Counter([top.monic()])
        return self._product([top] * abs(n)), Counter({poly: k * abs(n) for poly, k in bottom.items()})

    def _product(self, polys: list[Any]) -> Any:
        product = self.ring.one
        for poly in polys:
            product *= poly
            if len(product) > _MOST_TERMS:
                raise TooLargeError
        return product

    def _expr(self, poly: Any, squares: Squares | None = None) -> sp.Expr:
        def power(gen: sp.Expr, n: int) -> sp.Expr:
            return gen ** (n % 2) * squares[gen] ** (n // 2) if squares and gen in squares else gen**n

        return sp.Add(*(sp.Mul(sp.QQ.to_sympy(c), *map(power, self.gens, ns)) for ns, c in poly.items()))

    def has_reducible_radical(self) -> bool:
        return any(
            gen.is_Pow and gen.exp.is_Rational and degree >= gen.exp.q
            for gen, degree in zip(self.gens, self.top.degrees(), strict=False)
        )

    def expanded(self, squares: Squares) -> sp.Expr:
        bottom = (self._expr(poly) ** -n for poly, n in self.bottom.items())
        return sp.Mul(self._expr(self.top, squares), *bottom)

    def factored(self) -> sp.Expr:
        if not self.top:
            return sp.S.Zero
        number, top, powers = sp.S.One, self.top, Counter[Any]()
        for poly, n in self.bottom.items():
            content, factors = _factors(poly)
            number /= content**n
            for factor, k in factors:
                powers[factor] -= k * n
        for factor in powers:
            while powers[factor] < 0 and not (division := top.div(factor))[1]:
                top = division[0]
                powers[factor] += 1
        content, factors = _factors(top)
        powers.update(dict(factors))
        return sp.Mul(number * content, *(self._expr(poly) ** n for poly, n in powers.items() if n))


@lru_cache(maxsize=64)
def _ring(count: int) -> Any:
    # Nameless generators let sections of one shape share their factorizations.
    return ring([f"x{i}" for i in range(max(count, 1))], sp.QQ)[0]


@lru_cache(maxsize=4096)
def _factors(poly: Any) -> tuple[sp.Rational, list[tuple[Any, int]]]:
    lowest = tuple(map(min, zip(*poly.keys(), strict=True)))
    factors = [(x, n) for x, n in zip(poly.ring.gens, lowest, strict=True) if n]
    content, rest = poly.quo_term((lowest, sp.QQ.one)).primitive()
    if rest.LC < 0:
        content, rest = -content, -rest
    small = len(rest) <= _MOST_TERMS_TO_FACTOR and sum(rest.degrees()) <= 16 and rest.max_norm() < 10**12
    if small and len(rest) > 1:
        unit, found = factors_of(rest)
        return sp.QQ.to_sympy(content * unit), factors + found
    return sp.QQ.to_sympy(content), factors + [(rest, 1)] * (len(rest) > 1)
