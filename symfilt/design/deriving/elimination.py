"""Solving polynomial equations with parameters as one does by hand: factor, substitute, eliminate.

No solution is lost for generic values of the parameters. Some that come out may be false, so the caller
checks each one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symfilt.algebra.polynomial import Poly, coefficients_of, value_at
from symfilt.algebra.rational import Ring, reduce_fraction
from symfilt.algebra.roots import Factor, roots, without_squares
from symfilt.errors import NoClosedFormError


@dataclass(frozen=True)
class Move:
    """`unknown` = `value`, which is a root of the polynomial `equation`; later unknowns may be in both."""

    unknown: sp.Symbol
    value: sp.Expr
    equation: Poly


@dataclass(frozen=True)
class Branch:
    equations: tuple[sp.Expr, ...]
    unknowns: tuple[sp.Symbol, ...]  # those still to find
    nonzero: frozenset[sp.Expr] = frozenset()
    moves: tuple[Move, ...] = ()


@lru_cache(maxsize=4096)
def factors(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    """Return the distinct irreducible factors of the numerator; zero has the one factor 0."""
    ring = Ring([expr])
    top = ring.reduced(ring.fraction(expr)[0])
    if not top:
        return (sp.S.Zero,)
    found = (ring.expr(factor) for factor, _ in top.factor_list()[1])
    return tuple(-f if f.could_extract_minus_sign() else f for f in found)


def solve(branch: Branch) -> Iterator[Branch]:
    """Yield finished branches. One may leave unknowns free, or keep equations among the parameters alone."""
    unknowns = set(branch.unknowns)
    choices = []
    for equation in dict.fromkeys(branch.equations):
        found = factors(equation)
        if found == (0,):
            continue
        usable = [f for f in found if f.free_symbols & unknowns and f not in branch.nonzero]
        if not usable:
            if not equation.free_symbols & unknowns:
                yield replace(branch, equations=(equation,))
            return
        choices.append(usable)
    choices.sort(key=lambda options: (len(options) > 1, sum(map(sp.count_ops, options))))
    equations = tuple(sp.Mul(*options) for options in choices)
    single = [options[0] for options in choices if len(options) == 1]
    polys = [(e, x, _in(e, x)) for e in single for x in branch.unknowns if e.has(x)]

    def cost(entry: tuple[sp.Expr, sp.Symbol, Poly]) -> tuple[int, ...]:
        equation, _, c = entry
        return len(c), bool(c[0].free_symbols & unknowns), sp.count_ops(c[0]), sp.count_ops(equation)

    linear = min((entry for entry in polys if len(entry[2]) == 2), key=cost, default=None)
    branch = replace(branch, equations=equations)
    if linear and (len(single) == len(choices) or not cost(linear)[1]):
        yield from _eliminate(branch, *linear)
    elif len(single) < len(choices):
        options, rest = choices[len(single)], equations[: len(single)] + equations[len(single) + 1 :]
        for i, option in enumerate(options):  # a later case need not find the earlier ones again
            yield from solve(
                replace(branch, equations=(option, *rest), nonzero=branch.nonzero | set(options[:i]))
            )
    else:
        alone = [entry for entry in polys if entry[0].free_symbols & unknowns == {entry[1]}]
        shared = [entry for entry in polys if sum(e.has(entry[1]) for e in equations) > 1]
        if even := [
            entry for entry in shared if len(entry[2]) == 3 and entry[2][1] == 0 and entry not in alone
        ]:
            shared = [entry for entry in even if _can_reduce(entry, polys)] or shared
        rivals = [entry for entry in alone if any(other[1] == entry[1] and other != entry for other in alone)]
        if alone and not rivals:
            yield from _take_roots(branch, *min(alone, key=cost))
        elif shared:
            yield from _eliminate(
                branch, *min((e for e in rivals or shared if _can_reduce(e, polys)), key=cost)
            )
        else:
            yield branch


def _can_reduce(
    entry: tuple[sp.Expr, sp.Symbol, Poly], polys: Sequence[tuple[sp.Expr, sp.Symbol, Poly]]
) -> bool:
    return any(e != entry[0] and x == entry[1] and len(c) >= len(entry[2]) for e, x, c in polys)


def _in(equation: sp.Expr, x: sp.Symbol) -> Poly:
    ring = Ring([equation], first=[x])
    if any(g.has(x) for g in ring.generators[1:]) or ring.generators[0] != x:
        raise NoClosedFormError(
            f"{x.name} stands inside {next(g for g in ring.generators[1:] if g.has(x))}, and only polynomial "
            "equations can be solved; make that whole expression the unknown"
        )
    return coefficients_of(ring.fraction(equation)[0], ring)


def _eliminate(branch: Branch, equation: sp.Expr, x: sp.Symbol, c: Poly) -> Iterator[Branch]:
    """Lower the degree in `x` of the other equations by means of this one."""
    others = tuple(e for e in branch.equations if e != equation)
    nonzero = branch.nonzero | set(factors(c[0]))
    if len(c) == 2:
        yield from solve(
            _assigned(
                replace(branch, equations=others, nonzero=nonzero), Move(x, reduce_fraction(-c[1] / c[0]), c)
            )
        )
    else:
        ring = Ring(branch.equations, first=[x])
        divisor = ring.fraction(equation)[0]
        lowered = (ring.expr(ring.fraction(e)[0].prem(divisor, 0)) for e in others)
        yield from solve(replace(branch, equations=(equation, *lowered), nonzero=nonzero))
    if c[0].free_symbols & set(branch.unknowns):  # the step divided by the leading coefficient
        yield from solve(replace(branch, equations=(c[0], value_at(c[1:], x), *others)))


def _take_roots(branch: Branch, equation: sp.Expr, x: sp.Symbol, c: Poly) -> Iterator[Branch]:
    others = replace(branch, equations=tuple(e for e in branch.equations if e != equation))
    for value in _radical_roots(c, x):
        yield from solve(_assigned(others, Move(x, value, c)))


def _assigned(branch: Branch, move: Move) -> Branch:
    swap = {move.unknown: move.value}
    nonzero = frozenset(f for e in branch.nonzero for f in factors(e.xreplace(swap)))
    equations = (sp.S.One,) if 0 in nonzero else tuple(e.xreplace(swap) for e in branch.equations)
    return Branch(
        equations, tuple(x for x in branch.unknowns if x != move.unknown), nonzero, (*branch.moves, move)
    )


def _radical_roots(c: Poly, x: sp.Symbol) -> list[sp.Expr]:
    """Return the roots that may be real, in square roots where the polynomial allows it."""
    degree = len(c) - 1
    if degree == 2:
        outside, inside = without_squares(reduce_fraction(c[1] ** 2 - 4 * c[0] * c[2]), any_size=True)
        spread = outside * sp.sqrt(inside)
        return list(dict.fromkeys((-c[1] + sign * spread) / (2 * c[0]) for sign in (-1, 1)))
    if degree % 2 == 0 and all(a == 0 for a in c[1::2]):
        return [
            root
            for square in _radical_roots(c[::2], x)
            for root in _radical_roots((sp.S.One, sp.S.Zero, -square), x)
        ]
    if degree == 4 and c == c[::-1]:  # quadratic in x + 1/x
        sums = _radical_roots((c[0], c[1], c[2] - 2 * c[0]), x)
        return [root for total in sums for root in _radical_roots((sp.S.One, -total, sp.S.One), x)]
    if all(a == 0 for a in c[1:-1]):
        power = -c[-1] / c[0]
        return [sp.sign(power) * sp.Abs(power) ** sp.Rational(1, degree)]
    if all(a.is_number for a in c):
        return [root for root in roots(Factor(c)) if root.is_real]
    raise NoClosedFormError(
        f"the conditions lead to an equation of degree {degree} in {x.name}, whose roots have no short formula; "
        "give the parameters numbers, or state the conditions at other frequencies"
    )
