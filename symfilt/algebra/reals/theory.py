"""Generators, what is known of them, and the two ways to use that: normal forms and Z3."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import sympy as sp
from sympy.polys.rings import PolyElement

from symfilt.algebra.intervals import ZERO, Evaluator, UnsureError, ends, sign_of
from symfilt.algebra.rational import Ring, lowered
from symfilt.algebra.reals import smt
from symfilt.algebra.reals.smt import both, either

# How much to tell Z3 of angles and exponentials: nothing, their signs and order, or Taylor bounds too.
BARE, TIED, RICH = range(3)

_BITS = 70
_SECONDS_FOR_A_SIGN = 0.4


class Angle(NamedTuple):
    """An angle, and a vector that points along it; `unit` says that the vector is its cosine and sine."""

    value: sp.Expr
    x: sp.Expr
    y: sp.Expr
    unit: bool


class Theory:
    """Facts are true wherever their terms are defined. Hypotheses are what a claim assumes."""

    def __init__(self, generators: dict[Hashable, sp.Symbol]) -> None:
        self._generators = generators
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self.relations: dict[sp.Symbol, tuple[int, sp.Expr]] = {}  # generator^degree = value
        self.facts: list[tuple[sp.Expr, str]] = []  # what the fact is about, and the fact
        self.hypotheses: list[str] = []
        self.angles: dict[sp.Expr, Angle] = {}
        self.exponentials: list[tuple[sp.Expr, sp.Expr]] = []  # u and exp(u)
        self._names: dict[sp.Expr, str] = {}
        self._terms: dict[sp.Expr, tuple[str, str]] = {}
        self._rules: dict[Angle, str] = {}
        self._signs: dict[tuple[sp.Expr, int], int | None] = {}
        self._evaluate = Evaluator(self.meanings, _BITS)
        self.fact(sp.pi, self._enclosed(sp.pi))

    def generator(self, key: Hashable, meaning: sp.Expr | None = None) -> tuple[sp.Symbol, bool]:
        """Return the generator for `key`, and whether it is new. One that means a number is enclosed."""
        g = self._generators.setdefault(key, sp.Dummy("g"))
        new = g not in self._names
        self.name(g)
        if new and meaning is not None:
            self.meanings[g] = meaning
            self.fact(g, self._enclosed(g))
        return g, new

    def _enclosed(self, x: sp.Expr) -> str:
        try:
            box = self._evaluate(x)
            low, high = ends(box.re)
        except UnsureError:
            return smt.TRUE
        return f"(<= {smt.number(low)} {self.name(x)} {smt.number(high)})" if box.im == ZERO else smt.TRUE

    def name(self, x: sp.Expr) -> str:
        return self._names.setdefault(x, f"v{len(self._names)}")

    def fact(self, about: sp.Expr, formula: str, *terms: sp.Expr) -> None:
        """Record a formula that holds wherever `terms` are defined."""
        if formula != smt.TRUE:
            self.facts.append((about, self._where_defined(formula, terms)))

    def _where_defined(self, formula: str, terms: Iterable[sp.Expr]) -> str:
        bottoms = [bottom for _, bottom in map(self.fraction, terms) if bottom]
        return either(*(f"(= {bottom} 0)" for bottom in bottoms), formula) if bottoms else formula

    def normal(self, expr: sp.Expr) -> tuple[Ring, PolyElement, PolyElement]:
        """Return `expr` as a fraction, with each generator's power below that of its relation."""
        needed, used = expr.free_symbols, []
        for g in reversed(self.relations):  # a relation speaks only of earlier generators
            if g in needed:
                used.append(g)
                needed = needed | self.relations[g][1].free_symbols
        ring = Ring([expr, *used, *(self.relations[g][1] for g in used)])
        top, bottom = ring.fraction(expr)
        for g in used:
            degree, value = self.relations[g]
            index, (above, below) = ring.generators.index(g), ring.fraction(value)
            while times := max(top.degree(index), bottom.degree(index), 0) // degree:
                top, bottom = (lowered(p, index, degree, above, below, times) for p in (top, bottom))
        if not bottom:
            raise ZeroDivisionError
        top, bottom = top.cancel(bottom)
        return ring, top, bottom

    def reduced(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Atom:
            return expr
        ring, top, bottom = self.normal(expr)
        return ring.expr(top) / ring.expr(bottom)

    def fraction(self, expr: sp.Expr) -> tuple[str, str]:
        """Return the numerator and the denominator as terms; a constant denominator is divided in."""
        if expr not in self._terms:
            if expr.is_Symbol or expr is sp.pi:
                self._terms[expr] = self.name(expr), ""
            else:
                ring = Ring([expr])
                top, bottom = ring.fraction(expr)
                if bottom.is_ground:
                    self._terms[expr] = self._term(ring, top, bottom.LC), ""
                else:
                    top, bottom = top.cancel(bottom)
                    self._terms[expr] = self._term(ring, top, 1), self._term(ring, bottom, 1)
        return self._terms[expr]

    def _term(self, ring: Ring, poly: PolyElement, divisor: int) -> str:
        names = [self.name(g) for g in ring.generators]
        monomials = []
        for powers, c in poly.items():
            factors = (name for name, k in zip(names, powers, strict=False) for _ in range(k))
            monomials.append(f"(* {smt.number(Fraction(int(c), int(divisor)))} 1.0 {' '.join(factors)})")
        return f"(+ 0.0 0.0 {' '.join(monomials)})"

    def atom(self, expr: sp.Expr, op: str) -> str:
        """Return the formula `expr op 0`, which is false where `expr` divides by zero."""
        top, bottom = self.fraction(expr)
        test = {"==": "=", "!=": "distinct"}.get(op, op)
        if not bottom:
            return f"({test} {top} 0)"
        if op in ("==", "!="):
            return both(f"({test} {top} 0)", f"(distinct {bottom} 0)")
        return either(
            both(f"(> {bottom} 0)", f"({test} {top} 0)"), both(f"(< {bottom} 0)", f"({test} 0 {top})")
        )

    def sign(self, expr: sp.Expr) -> int | None:
        """Return 1 if the hypotheses prove expr >= 0, -1 if they prove expr <= 0, and otherwise None."""
        if expr.is_Rational:
            return -1 if expr < 0 else 1
        with suppress(UnsureError):
            if sign := sign_of(self._evaluate(expr).re):
                return sign
        key = expr, len(self.hypotheses)
        if key not in self._signs:
            tests = ((sign, self.atom(expr, op)) for sign, op in ((1, "<"), (-1, ">")))
            self._signs[key] = next(
                (sign for sign, test in tests if self.excludes(test, _SECONDS_FOR_A_SIGN)), None
            )
        return self._signs[key]

    def excludes(self, formula: str, seconds: float, effort: int = TIED) -> bool:
        """Say whether `formula` is proved impossible under the hypotheses."""
        return smt.check(self.problem(formula, effort), seconds) is False

    def problem(self, formula: str, effort: int = TIED, hypotheses: list[str] | None = None) -> list[str]:
        """Return `formula` with the hypotheses and facts that bear on it. Leaving one out is always sound."""
        facts: dict[str, list[str]] = defaultdict(list)
        ties = list(self._ties(formula, effort))
        for about, fact in self.facts:
            facts[self.name(about)].append(fact)

        def reach(text: str) -> set[str]:
            """Return the names in `text`, and those in the facts about them."""
            found, new = set(), set(smt.names(text))
            while new:
                found |= new
                new = {name for x in new for fact in facts[x] for name in smt.names(fact)} - found
            return found

        pi = self.name(sp.pi)  # it links nothing
        chosen, active = [formula], reach(formula)
        waiting = [
            (reach(text), text) for text in (*(self.hypotheses if hypotheses is None else hypotheses), *ties)
        ]
        while found := [entry for entry in waiting if entry[0] & (active - {pi})]:
            waiting = [entry for entry in waiting if entry not in found]
            chosen += [text for _, text in found]
            active = active.union(*(names for names, _ in found))
        return chosen + [fact for name in sorted(active) for fact in facts[name]]

    def _ties(self, formula: str, effort: int) -> Iterator[str]:
        """Yield what links an angle with its sine and cosine, and an exponent with its exponential."""
        if effort == BARE:
            return
        spoken, rich = set(smt.names(formula)).union(*map(smt.names, self.hypotheses)), effort == RICH
        angles = [
            a
            for a in self.angles.values()
            if rich or not a.value.free_symbols or any(self.name(x) in spoken for x in a.value.free_symbols)
        ]
        yield from map(self._quadrants, angles)
        yield from (self._agree(u, e - 1, u, e) for u, e in self.exponentials)
        # Cosine falls from 0 to pi, and sine rises from -pi/2 to pi/2.
        for a, b in combinations([a for a in angles if a.unit], 2):
            if rich or not (a.value / b.value).is_Rational:
                yield from self._monotonic(a, b, rich)
        if rich:
            yield from self._bounds(angles)

    def _agree(self, u: sp.Expr, v: sp.Expr, *terms: sp.Expr) -> str:
        """Return the formula that u and v have the same sign."""
        same = (f"(= {self.atom(u, op)} {self.atom(v, op)})" for op in ("<", ">"))
        return self._where_defined(both(*same), terms or (u, v))

    def _within(self, value: sp.Expr, low: int, high: int, ops: tuple[str, str] = (">=", "<=")) -> str:
        """Return the formula that `value` lies between two multiples of pi/2."""
        scaled = self._in_half_turns(value)
        return both(
            *(f"({op} {scaled} {smt.number(Fraction(k, 2))})" for op, k in zip(ops, (low, high), strict=True))
        )

    def _in_half_turns(self, value: sp.Expr) -> str:
        g, new = self.generator(("half turns", value))
        if new:
            scaled = sp.expand_mul(value / sp.pi)
            self.fact(g, self.atom(g * sp.pi - value if scaled.has(sp.pi) else g - scaled, "=="), value)
        return self.name(g)

    def _quadrants(self, angle: Angle) -> str:
        if angle not in self._rules:
            self._rules[angle] = self._quadrant_rules(angle)
        return self._rules[angle]

    def _quadrant_rules(self, angle: Angle) -> str:
        x, y = ({op: self.atom(part, op) for op in ("<", "==", ">")} for part in (angle.x, angle.y))
        on_axis = [both(x[">"], y["=="]), both(x["=="], y[">"]), both(x["<"], y["=="]), both(x["=="], y["<"])]
        inside = [both(x[">"], y[">"]), both(x["<"], y[">"]), both(x["<"], y["<"]), both(x[">"], y["<"])]
        rules = [f"(=> {self._within(angle.value, k, k)} {on_axis[k % 4]})" for k in range(-4, 5)]
        rules += [
            f"(=> {self._within(angle.value, k, k + 1, ('>', '<'))} {inside[k % 4]})" for k in range(-4, 4)
        ]
        at_origin = [] if angle.unit else [both(x["=="], y["=="])]
        return self._where_defined(either(*at_origin, both(*rules)), angle[:3])

    def _monotonic(self, a: Angle, b: Angle, rich: bool) -> Iterator[str]:
        gap = self._generators[("half turns", a.value)] - self._generators[("half turns", b.value)]
        for low, high, change in ((0, 2, b.x - a.x), (-1, 1, a.y - b.y))[: 1 + rich]:
            inside = both(self._within(a.value, low, high), self._within(b.value, low, high))
            yield f"(=> {inside} {self._agree(gap, change, *a[:3], *b[:3])})"

    def _bounds(self, angles: list[Angle]) -> Iterator[str]:
        """Yield the first Taylor bounds, each strict away from zero."""

        def rising(u: sp.Expr, *gaps: sp.Expr) -> Iterator[str]:
            yield from (self._agree(u, gap) for gap in gaps)

        for u, x, y, unit in angles:
            if unit:
                yield from rising(u, u - y, y - u + u**3 / 6)
                yield from rising(u**2, x - 1 + u**2 / 2, 1 - u**2 / 2 + u**4 / 24 - x)
            # Where the cosine is positive the tangent exceeds the angle, and atan(t) exceeds t/(1 + t^2).
            near_zero = self._within(u, -1, 1, (">", "<"))
            for rule in rising(u, y - u * x, u * (x**2 + y**2) - x * y):
                yield self._where_defined(either(f"(not {near_zero})", self.atom(x, "=="), rule), (u, x, y))
        for u, e in self.exponentials:
            yield from rising(
                u**2, e - 1 - u, 1 - e * (1 - u), e - 1 - u - u**2 / 2 - u**3 / 6, e**2 + 1 - e * (2 + u**2)
            )
            yield from rising(u, e**2 - 1 - 2 * u * e, u * (e + 1) - 2 * (e - 1))
        for (u, e), (v, f) in combinations(self.exponentials, 2):
            yield self._agree(u - v, e - f, u, v, e, f)
