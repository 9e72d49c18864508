"""Walks over expressions that visit a shared subexpression once, however often it occurs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import sympy as sp

_remembered = lru_cache(maxsize=1 << 16)

sort_key = lru_cache(maxsize=4096)(sp.default_sort_key)


def children(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the operands of `expr`. What binds a variable, as the root of a polynomial does, has none."""
    return () if isinstance(expr, sp.CRootOf | sp.RootSum | sp.Subs) else expr.args


def nodes(exprs: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Yield each distinct subexpression that is not a constant, operands first."""
    return _distinct(exprs, symbols_of)


def parts_of(expr: sp.Basic, *kinds: type) -> list[sp.Basic]:
    """Return SymPy's `expr.atoms(*kinds)`, inner ones first, in an order that no hash decides."""
    return [part for part in _distinct([expr], lambda _: True) if isinstance(part, kinds)]


def _distinct(exprs: Iterable[sp.Basic], wanted: Callable[[sp.Basic], object]) -> Iterator[sp.Basic]:
    seen: set[sp.Basic] = set()
    stack = [(expr, False) for expr in exprs][::-1]
    while stack:
        expr, opened = stack.pop()
        if opened:
            yield expr
        elif expr not in seen and wanted(expr):
            seen.add(expr)
            stack += [(expr, True), *((child, False) for child in reversed(children(expr)))]


@_remembered
def symbols_of(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """Return the free symbols of `expr`; there are none in a constant."""
    if not children(expr):
        return frozenset(expr.free_symbols)
    return frozenset().union(*map(symbols_of, expr.args))


def sorted_symbols(exprs: Iterable[sp.Basic]) -> list[sp.Symbol]:
    """Return the free symbols of all `exprs`, in alphabetical order."""
    return sorted(set().union(*map(symbols_of, exprs)), key=sort_key)


def conjuncts(condition: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the parts of an And, or the one condition. SymPy's `make_args` is a set, in the order of hashes."""
    return condition.args if isinstance(condition, sp.And) else (condition,)


def disjuncts(condition: sp.Basic) -> tuple[sp.Basic, ...]:
    return condition.args if isinstance(condition, sp.Or) else (condition,)


def either(*conditions: sp.Basic) -> sp.Basic:
    """Return the Or of `conditions`. SymPy's takes `a < b or a >= b` as true, though neither is if a is not real."""
    found = sp.Or(*conditions)
    may_be_unreal = (has_radical(c) or c.has(sp.I, sp.Function) for c in conditions)
    if found is not sp.true or sp.true in conditions or not any(may_be_unreal):
        return found
    kept = sp.Basic.__new__(sp.Or, *dict.fromkeys(conditions))
    kept._argset = frozenset(conditions)
    return kept


def is_opaque(expr: sp.Basic) -> bool:
    """Say whether `expr` is a number that algebra cannot see into: a `Constant`, a `Root` or a `Crossing`."""
    return hasattr(expr, "exact_value") or hasattr(expr, "is_indexed_root")


@_remembered
def has_opaque_number(expr: sp.Basic) -> bool:
    return is_opaque(expr) or any(map(has_opaque_number, expr.args))


def has_radical(expr: sp.Basic) -> bool:
    """Say whether `expr` has a power that is not whole."""
    return any(not p.exp.is_Integer for p in parts_of(expr, sp.Pow))


def size(*exprs: sp.Basic, into_functions: bool = True) -> int:
    """Count the inner nodes of `exprs` as written out, which is what it costs to work on them."""
    return sum(_size(expr, into_functions) for expr in exprs if expr.args)


@_remembered
def _size(expr: sp.Basic, into_functions: bool) -> int:
    if is_opaque(expr):
        return 0
    inner = expr.args if into_functions or not isinstance(expr, sp.Function) else ()
    return 1 + sum([_size(arg, into_functions) for arg in inner if arg.args])


@_remembered
def length(expr: sp.Basic) -> int:
    """Return about how many tokens `expr` takes in print, counting four digits as one."""
    if expr.is_Rational:
        return 1 + (expr.p.bit_length() + expr.q.bit_length()) // 13
    if isinstance(expr, sp.CRootOf | sp.RootSum) or is_opaque(expr):
        return 1000
    return 1 + sum(map(length, expr.args))


@_remembered
def operations(expr: sp.Basic) -> tuple[int, int]:
    """Count the operations that a person would write, and then the minus signs among them."""
    count = minus_signs = 0
    if expr.is_Add:
        negative = [term.as_coeff_Mul()[0].is_negative for term in expr.args]
        count, minus_signs = len(negative) - 1 + 2 * all(negative), sum(negative)
    elif expr.is_Mul:
        count = len(expr.args) - 1 - (expr.args[0] is sp.S.NegativeOne)
    elif expr.args:
        count = int(not (expr.is_Pow and expr.exp is sp.S.NegativeOne))
    for arg in expr.args:
        if arg.args:
            inner = operations(arg)
            count, minus_signs = count + inner[0], minus_signs + inner[1]
    return count, minus_signs


def shortest(forms: Iterable[sp.Expr], cost: Callable[[sp.Expr], object] = operations) -> sp.Expr:
    """Return the form of least cost. The order in which they come does not settle a tie."""
    costs = {form: cost(form) for form in forms}
    least = min(costs.values())  # type: ignore[type-var]
    best = [form for form in costs if costs[form] == least]
    return best[0] if len(best) == 1 else min(best, key=sort_key)


@_remembered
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
    holds_cases = isinstance(expr, sp.Abs) and operands[0].has(sp.Piecewise)
    if expr.is_Relational or isinstance(expr, sp.Piecewise) or holds_cases:
        return expr.func(*operands, evaluate=False)
    return expr.func(*operands)
