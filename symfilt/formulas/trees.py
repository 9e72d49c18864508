"""Walks over expressions that visit a shared subexpression once, however often it occurs."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import sympy as sp

from symfilt.algebra.constants import Constant
from symfilt.algebra.isolation import Root


def children(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the operands of `expr`. The root of a polynomial has none: its variable is bound."""
    return () if isinstance(expr, sp.CRootOf | sp.RootSum) else expr.args


def nodes(exprs: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Yield each distinct subexpression that is not a constant, operands first."""
    seen: set[sp.Basic] = set()

    def visit(expr: sp.Basic) -> Iterator[sp.Basic]:
        if expr not in seen and symbols_of(expr):
            seen.add(expr)
            for child in children(expr):
                yield from visit(child)
            yield expr

    for expr in exprs:
        yield from visit(expr)


@lru_cache(maxsize=1 << 16)
def symbols_of(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """Return the free symbols of `expr`; there are none in a constant."""
    if not children(expr):
        return frozenset(expr.free_symbols)
    return frozenset().union(*map(symbols_of, children(expr)))


@lru_cache(maxsize=1 << 16)
def length(expr: sp.Basic) -> int:
    """Return about how many tokens `expr` takes in print, counting four digits as one."""
    if expr.is_Rational:
        return 1 + (expr.p.bit_length() + expr.q.bit_length()) // 13
    if isinstance(expr, sp.CRootOf | sp.RootSum | Root | Constant):
        return 1000
    return 1 + sum(map(length, expr.args))


@lru_cache(maxsize=1 << 16)
def shape(expr: sp.Basic) -> int:
    """Return a key that is the same for formulas that differ only in their constants."""
    if not symbols_of(expr):
        return 0
    if not children(expr):
        return hash(expr)
    parts = sorted(filter(None, map(shape, expr.args)))
    return parts[0] if expr.is_Mul and len(parts) == 1 else hash((type(expr).__name__, *parts))


def replace(expr: sp.Basic, swaps: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    """Return `expr` with the keys of `swaps` replaced. `swaps` grows, and serves as a cache."""
    if expr not in swaps:
        old = children(expr) if symbols_of(expr) else ()
        new = tuple(replace(child, swaps) for child in old)
        swaps[expr] = expr if new == old else rebuilt(expr, new)
    return swaps[expr]


def rebuilt(expr: sp.Basic, operands: Sequence[sp.Basic]) -> sp.Basic:
    """Return `expr` with other operands. SymPy is not let loose on conditions, which it would reword."""
    if expr.is_Relational or isinstance(expr, sp.Piecewise):
        return expr.func(*operands, evaluate=False)
    return expr.func(*operands)
