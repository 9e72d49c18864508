"""The values of its parameters at which a section loses a pole.

The bilinear image of 1/(1 + tau*s) has, at tau = 0, a pole and a zero at z = -1. Run as it is, the pole gathers
round-off for ever. So code tests for such values, and has the coefficients without that pair for them.
"""

from collections.abc import Iterator

import sympy as sp

from symfilt.algebra.polynomial import Poly, vanishes
from symfilt.algebra.roots import Assumptions, shortened
from symfilt.algebra.symbols import substituted
from symfilt.formulas.trees import symbols_of
from symfilt.structures.layout import Block

Values = dict[sp.Symbol, sp.Expr]

_MOST_CASES = 12


def ends_of_ranges(parameters: tuple[sp.Symbol, ...], assumptions: Assumptions) -> list[Values]:
    """Return each value, of 0 and of the bounds such as R <= 1, that no assumption rules out by itself."""
    candidates = [{x: sp.S.Zero} for x in parameters]
    for bound in assumptions:
        if bound.is_Relational and bound.rel_op in ("<=", ">="):
            candidates += [
                {x: v} for x, v in (bound.args, bound.args[::-1]) if x in parameters and v.is_number and v
            ]

    def is_allowed(values: Values) -> bool:
        decided = (c for c in assumptions if c.is_Relational and c.free_symbols == values.keys())
        after = [substituted(c, values) for c in decided]
        return not any(c.has(sp.zoo, sp.nan) or c.func(*c.args) is sp.false for c in after)

    return list(filter(is_allowed, candidates))


def lesser_blocks(block: Block, ends: list[Values]) -> list[tuple[sp.Basic, Block]]:
    """Return conditions, the narrowest first, each with the section as it is there, padded to the same order."""
    if len(block.a) > 3:
        return []
    merged: dict[Block, list[sp.Basic]] = {}
    cases = sorted(_cases(block, ends), key=lambda case: sum(c != 0 for c in case[1].a))
    for values, lesser in cases[:_MOST_CASES]:
        if values:
            tests = (sp.Eq(x, v, evaluate=False) for x, v in values.items())
            merged.setdefault(lesser, []).append(sp.And(*tests))
    return [(sp.Or(*conditions), lesser) for lesser, conditions in merged.items()]


def _cases(block: Block, ends: list[Values]) -> Iterator[tuple[Values, Block]]:
    for x in (-1, 1):
        for first, at_pole in _vanishing(block, block.a, x, ends):
            for second, (gain, b, a) in _vanishing(at_pole, at_pole.b, x, ends):
                if any(b):
                    lesser = Block(gain, _deflated(b, x), _deflated(a, x))
                    yield first | second, lesser
                    yield from ((first | second | more, least) for more, least in _cases(lesser, ends))


def _vanishing(block: Block, poly: Poly, x: int, ends: list[Values]) -> Iterator[tuple[Values, Block]]:
    """Yield the values that put a root of `poly` at x, each with the block there."""
    relevant = [values for values in ends if any(values.keys() & symbols_of(c) for c in poly)]
    total = sp.Add(*(c * x**k for k, c in enumerate(poly)))
    for values in [{}] if vanishes(total) else relevant:
        gain, b, a = (sp.Tuple(*side).xreplace(values) for side in ((block.gain,), block.b, block.a))
        there = total.xreplace(values)
        if not sp.Tuple(gain, b, a).has(sp.zoo, sp.nan, sp.oo) and vanishes(there) and not vanishes(a[0]):
            yield values, Block(gain[0], tuple(b), tuple(a))


def _deflated(poly: Poly, x: int) -> Poly:
    """Return poly/(1 - x/z), with a zero at the end."""
    quotient = [poly[0]]
    for c in poly[1:-1]:
        quotient.append(shortened(c + x * quotient[-1]))
    return (*quotient, sp.S.Zero)
