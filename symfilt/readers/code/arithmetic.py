"""C's operators: on integers by C's rules, on parameters as formulas, and on signals where they are linear."""

import operator
from collections.abc import Callable
from typing import Any

import sympy as sp

from symfilt.algebra.expressions.trees import size, symbols_of
from symfilt.algebra.reals.signs import holds
from symfilt.readers.code.clock import Clock
from symfilt.readers.code.limits import LARGEST_FORMULA, NoValueError
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import Number, Spoilt, Tap, Test, Truth, Type, Value, Whole, number
from symfilt.syntax import arithmetic as guarded

RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
TINY, _HUGE = sp.Rational(1, 10**6), 10**15  # a test against these is for denormals, or for overflow
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def is_a_tiny_offset(c: sp.Expr) -> bool:
    """Say whether a number is as small as those that are added against denormals."""
    return bool(c.is_Rational and abs(c) <= TINY / 100)


def not_linear(node: Node, why: str = "is not linear in the signal") -> Spoilt:
    return Spoilt(node.error(f"{node.text:.60} {why}"))


def as_number(x: Whole | Number, clock: Clock) -> Number:
    return number(clock.freeze(x), whole=True) if isinstance(x, Whole) else x


def wrapped(x: Whole, kind: Type | Whole, clock: Clock) -> Whole:
    """Return `x` in an integer type."""
    offset = 0 if kind.unsigned else 2 ** (kind.bits - 1)
    if x.sources or not 0 <= x.value + offset < 2**kind.bits:
        x = clock.remainder(x._replace(value=x.value + offset), 2**kind.bits)
        x = x._replace(value=x.value - offset)
    return Whole(x.value, kind.bits, kind.unsigned, False, *x[4:])


def truncated(x: sp.Expr, assumed: list[sp.Basic]) -> Whole | Number:
    """Return `x` rounded toward zero."""
    if x.is_Rational:
        return Whole(int(x), 64)
    if not symbols_of(x) and abs(guess := sp.N(x, 60)) < 2**63:
        near = int(guess + sp.sign(guess) / 2)
        return Whole(near if holds(sp.Eq(x, near, evaluate=False)) else int(guess), 64)
    positive = holds(sp.Ge(x, 0, evaluate=False), assumed)
    return number(sp.floor(x) if positive else sp.sign(x) * sp.floor(abs(x)), whole=True)


def of_wholes(op: str, a: Whole, b: Whole, node: Node, clock: Clock) -> Whole:
    bits = max(32, a.bits, b.bits if op not in ("<<", ">>") else 0)
    unsigned = any(x.unsigned and x.bits == bits for x in (a, b)[: 1 if op in ("<<", ">>") else 2])
    kind, loose, sources = Whole(0, bits, unsigned), a.loose or b.loose, a.sources | b.sources
    if sources:
        clock.join(sources)
    if unsigned and op not in ("+", "-", "*", "<<", ">>"):
        a, b = wrapped(a, kind, clock), wrapped(b, kind, clock)
    if op in ("*", "&") and b.sources:
        a, b = b, a
    if op in RELATIONS:
        sign = clock.sign(_difference(a, b, clock), {"<": 1, ">=": 1, ">": -1, "<=": -1}.get(op, 0))
        return Whole(
            int(RELATIONS[op](sign, 0) if op in ("==", "!=") else (sign > 0) == (op[0] == ">")),
            sources=sources,
        )
    if op in ("/", "%") and not b.value:
        raise node.error(f"{node.text:.60} divides by zero", NoValueError)
    if op in ("+", "-"):
        result = _difference(a, b if op == "-" else b._replace(value=-b.value, slope=-b.slope), clock)
    elif op == "*" and not b.sources:
        result = a._replace(value=a.value * b.value, slope=a.slope * b.value)
    elif op == "&" and not b.sources and b.value >= 0 and not b.value & (b.value + 1):
        result = clock.remainder(a, b.value + 1)
    elif op == "%" and not b.sources and b.value > 0 and a.value >= 0:
        if a.slope < 0 and not unsigned:
            clock.sign(a, 1)
        result = clock.remainder(a, b.value)
    else:
        result = Whole(_plainly(op, clock.freeze(a), clock.freeze(b), loose, node))
    return wrapped(result._replace(sources=sources), kind, clock)._replace(loose=loose)


def _difference(a: Whole, b: Whole, clock: Clock) -> Whole:
    if a.counter and b.counter and a.counter is not b.counter:
        clock.compared |= dict.fromkeys((a.counter, b.counter), clock.time)
    return Whole(a.value - b.value, slope=a.slope - b.slope, counter=a.counter or b.counter)


def _plainly(op: str, a: int, b: int, loose: bool, node: Node) -> int:
    if op in ("<<", ">>"):
        if not 0 <= b < 64:
            raise node.error(f"{node.text:.60} shifts by {b}, which C does not define", NoValueError)
        return a << b if op == "<<" else a >> b
    if op not in ("/", "%"):
        return a * b if op == "*" else _BITWISE[op](a, b)
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    if op == "/" and loose and quotient * b != a:
        raise node.error(
            f"{node.text:.60} may be a division of integers or not; give the file that has the types"
        )
    return quotient if op == "/" else a - b * quotient


def of_numbers(op: str, a: Number, b: Number, node: Node, assumed: list[sp.Basic]) -> Value:
    whole = a.whole and b.whole
    if op in RELATIONS:
        return _compared(op, a, b, node)
    if op in ("+", "-"):
        taps = dict(a.taps)
        for tap, c in b.taps.items():
            if (total := taps.pop(tap, 0) + (c if op == "+" else -c)) != 0:
                taps[tap] = total
        return Number(
            _small(guarded.add([a.constant, b.constant if op == "+" else -b.constant]), node), taps, whole
        )
    if op == "*" and not a.taps:
        a, b = b, a
    if b.taps:
        return not_linear(node)
    if op in ("/", "%") and b.constant == 0:
        error = node.error(f"{node.text:.60} divides by zero", NoValueError)
        if whole:
            raise error
        return Spoilt(error)  # in floats the code goes on, and may never use it
    if op in ("*", "<<") or (op == "/" and not whole):
        scale = (
            guarded.power(sp.S(2), b.constant) if op == "<<" else b.constant if op == "*" else 1 / b.constant
        )
        taps = {tap: _small(guarded.multiply([c, scale]), node) for tap, c in a.taps.items() if scale != 0}
        return Number(_small(guarded.multiply([a.constant, scale]), node), taps, whole)
    if a.taps:
        return not_linear(
            node, "rounds the signal, which is not linear" if op in ("/", ">>") else "is not linear"
        )
    if op == ">>":
        return number(sp.floor(a.constant / guarded.power(sp.S(2), b.constant)), whole=True)
    if op in ("/", "%"):
        quotient = truncated(a.constant / b.constant, assumed)
        x = quotient.value if isinstance(quotient, Whole) else quotient.constant
        return number(x if op == "/" else a.constant - b.constant * x, whole=True)
    return number(
        sp.Function({"&": "bitand", "|": "bitor", "^": "bitxor"}[op])(a.constant, b.constant), whole=True
    )


def _small(x: sp.Expr, node: Node) -> sp.Expr:
    if x.args and size(x) > LARGEST_FORMULA:
        raise node.error(
            f"a formula may have at most {LARGEST_FORMULA:,} parts; give some parameters numbers"
        )
    return x


def _compared(op: str, a: Number, b: Number, node: Node) -> Value:
    if not (a.taps or b.taps):
        if a.constant.is_Rational and b.constant.is_Rational:
            return Whole(int(bool(RELATIONS[op](a.constant, b.constant))))
        return Truth(sp.Rel(a.constant, b.constant, op, evaluate=False))
    if a == b and op in ("==", "!="):  # which only a NaN fails
        return Test(op == "==", op == "==", a.taps, False, node)
    if b.taps:
        a, b, op = b, a, _MIRRORED[op]
    return tested(op, a.taps, b, node, either_sign=True)


def tested(op: str, taps: dict[Tap, sp.Expr], bound: Number, node: Node, *, either_sign: bool) -> Value:
    """Return the test of a signal, or of its size, if only a value that is tiny or huge can tell."""
    c = bound.constant
    if bound.taps or not c.is_Rational or TINY < abs(c) < _HUGE:
        return not_linear(node, "tests the signal, which is not linear")
    above, below = (bool(RELATIONS[op](x, c)) for x in (1, -1 if either_sign else 1))
    return Test(above, below, taps, bool(abs(c) <= TINY), node)


def negated(x: Whole | Truth | Test | Spoilt) -> Value:
    if isinstance(x, Test):
        return x._replace(if_positive=not x.if_positive, if_negative=not x.if_negative)
    if isinstance(x, Truth):
        return Truth(opposite_of(x.condition))
    return Whole(int(not x.value), sources=x.sources) if isinstance(x, Whole) else x


def opposite_of(condition: sp.Basic) -> sp.Basic:
    if condition.is_Relational:
        op = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}[condition.rel_op]
        return sp.Rel(*condition.args, op, evaluate=False)
    return (sp.Or if isinstance(condition, sp.And) else sp.And)(*map(opposite_of, condition.args))


def both_tests(op: str, a: Test, b: Test, node: Node) -> Value:
    if a.taps != b.taps and any(x.if_positive != x.if_negative for x in (a, b)):
        return not_linear(node, "tests the signal, which is not linear")
    join = operator.and_ if op == "&&" else operator.or_
    return Test(join(a[0], b[0]), join(a[1], b[1]), a.taps | b.taps, a.tiny or b.tiny, node)
