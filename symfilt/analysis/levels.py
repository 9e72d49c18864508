"""Where the gain peaks, and where it crosses a level."""

from typing import NamedTuple

import sympy as sp

from symfilt.algebra.conditions import all_of, positive_root, refined, simplified
from symfilt.algebra.roots import Assumptions, shortened
from symfilt.algebra.symbols import rebind
from symfilt.analysis.magnitude import power_gain
from symfilt.analysis.shape import TIE_DIGITS, Shape, Solution
from symfilt.errors import SymfiltError
from symfilt.filters import Filter, expect
from symfilt.filters.assumptions import Arguments, show
from symfilt.syntax import Value


class Peak(NamedTuple):
    omega: sp.Expr
    gain: sp.Expr


class _Case(NamedTuple):
    condition: sp.Basic
    x: sp.Expr
    level: sp.Expr


def peak(h: Filter) -> Peak:
    """Return where the gain is greatest, and that gain. Of equal peaks it is the lowest in frequency.

    An analog high-pass peaks at omega = oo. Where the place depends on the parameters, both are Piecewise.

    >>> peak(sf.AnalogFilter("1/(s^2 + s/2 + 1)"))
    Peak(omega=sqrt(14)/4, gain=8*sqrt(15)/15)
    """
    expect(h, Filter, "peak")
    shape = Shape(h)
    places, gains = [], []
    for case, context in _with_contexts(_peak_cases(shape), h.assumptions):
        power = refined(shape.scale, context) * case.level
        places.append((shape.omega(case.x, context), case.condition))
        gains.append((power if power is sp.oo else positive_root(shortened(power), context), case.condition))
    return Peak(sp.Piecewise(*places), sp.Piecewise(*gains))


def cutoffs(h: Filter, *, kappa: Value = sp.S.Half, reference: Value | None = None) -> list[sp.Expr]:
    """Return the omegas, rising, where the power gain crosses `kappa` times its value at `reference`.

    `reference` is an omega; None means the peak. A cutoff that exists only for some values of the
    parameters is a Piecewise that says for which. A numeric one with no formula evaluates to any precision.

    >>> cutoffs(sf.AnalogFilter("1/(1 + s*tau)", assume="tau > 0"))
    [1/tau]
    """
    expect(h, Filter, "cutoffs")
    arguments = Arguments(h.parameters)
    ratio = rebind(arguments.positive(kappa, "kappa"), h.parameters)
    shape = Shape(h)
    assumptions = (*h.assumptions, *arguments.assumed)
    if reference is None:
        cases = _peak_cases(shape)
    else:
        w = reference if reference is sp.oo else arguments.real(reference, "reference")
        cases = [_Case(sp.true, w, power_gain(shape.unscaled, w))]
    columns: list[list[tuple[sp.Expr, sp.Basic]]] = []
    for case, context in _with_contexts(cases, assumptions):
        if case.level in (0, sp.oo) or shape.scale == 0:
            where = "the peak" if reference is None else f"reference = {show(case.x)}"
            raise SymfiltError(
                f"the gain at {where} is {'infinite' if case.level is sp.oo else 'zero'}, so no cutoff can be "
                "measured from it; give a reference where it is finite and not zero"
            )
        found = shape.crossings(ratio * case.level, context)
        columns = [[] for _ in range(len(found) - len(columns))] + columns
        for column, (x, exists) in zip(columns[::-1], found[::-1], strict=False):
            exists = all_of([*context[len(assumptions) :], exists], assumptions)
            column.append((shape.omega(x, (*context, exists)), exists))
    return [_merged(column, assumptions) for column in columns if column]


def _merged(pieces: list[tuple[sp.Expr, sp.Basic]], assumptions: Assumptions) -> sp.Expr:
    if len(pieces) > 1 and simplified(sp.Or(*(case for _, case in pieces)), assumptions) == sp.true:
        pieces = [*pieces[:-1], (pieces[-1][0], sp.true)]
    return sp.Piecewise(*pieces)


def _with_contexts(cases: list[_Case], assumptions: Assumptions) -> list[tuple[_Case, Assumptions]]:
    """Pair each case with all that is known in it: it holds, and no earlier one does."""
    contexts: list[tuple[_Case, Assumptions]] = []
    for case in cases:
        contexts.append((case, (*assumptions, *sp.And.make_args(case.condition))))
        assumptions = (*assumptions, sp.Not(case.condition).to_nnf(False))
    return contexts


def _peak_cases(shape: Shape) -> list[_Case]:
    """Return the places where the peak may be, each with the condition that it is there and not earlier."""
    assumptions = shape.assumptions
    candidates = [Solution(x, sp.true) for x in shape.ends]
    candidates[-1:-1] = shape.maxima()
    levels = [shape.level(x) for x, _ in candidates]
    cases = [_Case(exists, x, level) for (x, exists), level in zip(candidates, levels, strict=True)]
    if infinite := [case for case in cases if case.level is sp.oo and case.condition == sp.true]:
        return infinite[:1]
    if all(case.condition == sp.true and case.level.is_number for case in cases):
        sizes = [case.level.evalf(TIE_DIGITS + 10) for case in cases]
        floor = max(sizes) * (1 - sp.Rational(1, 10**TIE_DIGITS))
        return [next(case for case, size in zip(cases, sizes, strict=True) if size >= floor)]
    cases = [case for case in cases[1:-1] + cases[:1] + cases[-1:] if case.level != 0]
    chosen = []
    for i, case in enumerate(cases):
        wins = [
            sp.Or(sp.Not(rival.condition), sp.Ge(case.level, rival.level, evaluate=False))
            for rival in cases[i + 1 :]
            if case.level is not sp.oo
        ]
        condition = sp.true if i == len(cases) - 1 else all_of([case.condition, *wins], assumptions)
        if condition != sp.false:
            chosen.append(case._replace(condition=condition))
        if condition == sp.true:
            break
        assumptions = (*assumptions, sp.Not(condition).to_nnf(False))
    return chosen
