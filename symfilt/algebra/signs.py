"""What can be proved about signs and conditions. None always means "not known".

These serve filters, so every symbol is real, and so is a radical in a single relation. A point where
something divides by zero is left out.
"""

import contextvars
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, islice

import sympy as sp

from symfilt.algebra.constants import size
from symfilt.algebra.deadline import run_limited
from symfilt.algebra.intervals import Evaluator, UnsureError, interval_truth, sign_of
from symfilt.algebra.reals.points import Point, meets, samples, solver_points, symbols_of, truth_at
from symfilt.algebra.reals.proofs import opposite, prove
from symfilt.algebra.symbols import declared
from symfilt.errors import TimeLimitError

Assumptions = tuple[sp.Basic, ...]
Signs = frozenset[int]

_ANY: Signs = frozenset((-1, 0, 1))
_ALLOWED = {
    op: frozenset(signs)
    for op, signs in {">": [1], ">=": [0, 1], "<": [-1], "<=": [-1, 0], "==": [0], "!=": [-1, 1]}.items()
}
_ODD_AND_RISING = (sp.sinh, sp.asinh, sp.tanh, sp.atan, sp.sign)
_SMALL = 30
_SECONDS_IN_ALL = 4

_solve_until = contextvars.ContextVar("solve_until", default=math.inf)


@contextmanager
def limited_tidying() -> Iterator[None]:
    """Give the solver a few seconds in all. After them, formulas keep their cases and bars: long, but right."""
    token = _solve_until.set(min(_solve_until.get(), time.monotonic() + _SECONDS_IN_ALL))
    try:
        yield
    finally:
        _solve_until.reset(token)


def out_of_time() -> bool:
    """Say whether the time of `limited_tidying` is up."""
    return time.monotonic() > _solve_until.get()


def holds(condition: sp.Basic, assumptions: Iterable[sp.Basic] = (), *, timeout: float = 2.0) -> bool | None:
    """Say whether `condition` is true at every point that meets `assumptions`, or false at every one.

    With a `timeout` of 0, only the signs of its parts are used.

    >>> f, fs = sp.symbols("f fs", positive=True)
    >>> holds(sp.tan(sp.pi * f / fs) > 0, [f < fs / 2]), holds(sp.tan(sp.pi * f / fs) > 0)
    (True, None)
    """
    return _decided(condition, assumptions, 0 if out_of_time() else timeout)


def _decided(condition: sp.Basic, assumptions: Iterable[sp.Basic], timeout: float) -> bool | None:
    if condition in (sp.true, sp.false):
        return bool(condition)
    if not condition.free_symbols and (truth := interval_truth(condition, {})) is not None:
        return truth
    return _holds(condition, _bearing_on(condition, assumptions), timeout)


def is_zero(expr: sp.Expr, assumptions: Iterable[sp.Basic] = ()) -> bool | None:
    """Say whether `expr` is zero everywhere (True) or nowhere (False)."""
    return _decided(
        sp.Eq(expr, 0, evaluate=False), assumptions, 2.0
    )  # degrees rest on it, so it is never hurried


def find_point(conditions: Iterable[sp.Basic]) -> Point | None:
    """Return a simple point that meets all `conditions`, if one is found."""
    conditions = tuple(conditions)
    symbols = symbols_of(conditions)
    near_model = (point for point in solver_points(conditions, sp.false, 2) if meets(conditions, point))
    return next(
        chain(samples(conditions, symbols, 30, exactly=False), near_model, samples(conditions, symbols, 100)),
        None,
    )


def satisfiable(conditions: Iterable[sp.Basic]) -> bool | None:
    """Say whether some point meets all `conditions`."""
    conditions = tuple(conditions)
    if _some_points(conditions, tuple(symbols_of(conditions))):
        return True
    if _proved(sp.false, conditions, 2):
        return False
    return True if find_point(conditions) is not None else None


def _bearing_on(condition: sp.Basic, assumptions: Iterable[sp.Basic]) -> Assumptions:
    """Return the assumptions that are linked to `condition` by shared symbols."""
    waiting = dict.fromkeys(part for c in assumptions for part in sp.And.make_args(c))
    symbols, chosen = set(condition.free_symbols), []
    while linked := [c for c in waiting if c.free_symbols & symbols]:
        for c in linked:
            del waiting[c]
            symbols |= c.free_symbols
        chosen += linked
    return tuple(chosen)


@lru_cache(maxsize=8192)
def _holds(condition: sp.Basic, assumptions: Assumptions, timeout: float) -> bool | None:
    if not condition.free_symbols:
        try:
            return run_limited(lambda: truth_at(condition, {}), timeout or 1)
        except TimeLimitError:
            return None
    if condition.is_Relational and (truth := _by_form(condition, assumptions, None)) is not None:
        return truth
    if not timeout:
        return None
    # A few values show which answer, if either, is worth trying to prove.
    points = _some_points(assumptions, tuple(symbols_of((condition, *assumptions))))
    seen = {interval_truth(condition, point, (96,)) for point in points}
    if seen >= {True, False}:
        return None
    large = size([condition], _SMALL) >= _SMALL
    if condition.is_Relational and large and (truth := _by_form(condition, assumptions, timeout)) is not None:
        return truth
    if (
        isinstance(condition, sp.And)
        and False not in seen
        and all(holds(part, assumptions, timeout=timeout) for part in condition.args)
    ):
        return True
    if False not in seen and not isinstance(condition, sp.And) and _proved(condition, assumptions, timeout):
        return True
    if True not in seen:
        goal, given = (
            (opposite(condition), assumptions)
            if condition.is_Relational
            else (sp.false, (*assumptions, condition))
        )
        return False if _proved(goal, given, timeout) else None
    return None


def _proved(goal: sp.Basic, assumptions: Assumptions, timeout: float) -> bool:
    try:
        return (
            run_limited(lambda: prove(goal, assumptions, timeout, lenient=True), 2 * timeout + 1) is not None
        )
    except TimeLimitError:
        return False


@lru_cache(maxsize=1024)
def _some_points(assumptions: Assumptions, symbols: tuple[sp.Symbol, ...]) -> list[Point]:
    return list(islice(samples(assumptions, symbols, 30, exactly=False), 5))


def _by_form(relation: sp.Basic, assumptions: Assumptions, timeout: float | None) -> bool | None:
    """Decide a relation from the signs of its parts. With a `timeout`, small parts may go to the solver."""
    known: dict[sp.Expr, Signs] = {}
    for given in (*declared(relation.free_symbols), *assumptions):
        if given.is_Relational:
            gap, allowed = given.lhs - given.rhs, _ALLOWED[given.rel_op]
            known[gap] = known.get(gap, _ANY) & allowed
            known[-gap] = frozenset(-sign for sign in known[gap])
    found: dict[sp.Expr, Signs] = {}
    until = time.monotonic() + 2 * (timeout or 0)  # for all the parts together

    def signs(e: sp.Expr) -> Signs:
        if e not in found:
            found[e] = known.get(e, _ANY) & from_parts(e)
            open_sign = len(found[e]) > 1 and not e.is_Mul and time.monotonic() < until
            if timeout and open_sign and 0 < size([e], _SMALL - 1) < _SMALL - 1:
                truths = (
                    (sign, holds(relation(e, 0, evaluate=False), assumptions, timeout=timeout))
                    for sign, relation in ((1, sp.Gt), (-1, sp.Lt))
                )
                found[e] = next((frozenset([sign]) for sign, truth in truths if truth), found[e])
        return found[e]

    def from_parts(e: sp.Expr) -> Signs:
        if e.is_number:
            return _number_signs(e)
        if e.is_Mul:
            total = frozenset([1])
            for part in map(signs, e.args):
                total = frozenset(a * b for a in total for b in part)
            return total
        if e.is_Add:
            parts = [signs(arg) for arg in e.args]
            side = next((k for k in (1, -1) if all(part <= {0, k} for part in parts)), None)
            return _ANY if side is None else frozenset([side] if {side} in parts else [0, side])
        if e.is_Pow:
            base = signs(e.base)
            if e.exp.is_Integer:
                return frozenset(b ** abs(int(e.exp)) for b in base if b or e.exp > 0) or _ANY
            if base == {1}:
                return base
            return (
                _ALLOWED[">=" if e.exp > 0 and 0 in base else ">"]
                if e.exp.is_Rational and 1 in base
                else _ANY
            )
        if isinstance(e, sp.Abs):
            return frozenset(map(abs, signs(e.args[0])))
        if isinstance(e, sp.exp | sp.cosh):
            return _ALLOWED[">"]
        return signs(e.args[0]) if isinstance(e, _ODD_AND_RISING) else _ANY

    gap = relation.lhs - relation.rhs
    if gap.has(sp.I):
        return None
    possible, allowed = signs(gap), _ALLOWED[relation.rel_op]
    return True if possible <= allowed else False if not possible & allowed else None


@lru_cache(maxsize=4096)
def _number_signs(number: sp.Expr) -> Signs:
    try:
        box = Evaluator({}, 128)(number)
    except UnsureError:
        return _ANY
    return _ANY if (sign := sign_of(box.re)) is None or sign_of(box.im) != 0 else frozenset([sign])
