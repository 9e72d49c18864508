"""Formulas as SMT-LIB text, and Z3's complete procedure for real polynomials.

Only generated names and numbers reach Z3, never a user's text.
"""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from symfilt.algebra.deadline import remaining

TRUE, FALSE = "true", "false"
_NAME = re.compile(r"\bv\d+\b")
_VALUE = re.compile(r"\((v\d+)\s+(\(- )?([\d.]+)")
_idle_contexts: list[Any] = []  # a context serves one thread at a time


def both(*parts: str) -> str:
    return f"(and true {' '.join(parts)})"


def either(*parts: str) -> str:
    return f"(or false {' '.join(parts)})"


def number(x: Fraction | int) -> str:
    size = f"(/ {abs(x.numerator)}.0 {x.denominator}.0)"
    return f"(- {size})" if x < 0 else size


def names(formula: str) -> frozenset[str]:
    return frozenset(_NAME.findall(formula))


def check(
    formulas: Iterable[str], seconds: float, wanted: Sequence[str] = ()
) -> dict[str, Fraction] | bool | None:
    """Return False if the formulas cannot all hold, the `wanted` values if they can, and None if time runs out."""
    import z3

    body = "".join(f"(assert {formula})" for formula in formulas)
    milliseconds = int(1000 * min(seconds, remaining()))
    if milliseconds < 1:
        return None
    declared = "".join(f"(declare-const {name} Real)" for name in sorted(names(body) | set(wanted)))
    # The order of variables decides how long this takes, so an unlucky one is soon given up for another.
    first = f"(try-for qfnra-nlsat {max(milliseconds // 8, 1)})"
    others = (
        f"(try-for (using-params qfnra-nlsat :shuffle_vars true :reorder false :seed {k}) {max(milliseconds // 8, 1)})"
        for k in range(1, 8)
    )
    try:
        context = _idle_contexts.pop()
    except IndexError:
        context = z3.Context()
        z3.Z3_eval_smtlib2_string(context.ref(), "(set-option :produce-models true)")
    script = f"(push){declared}{body}(check-sat-using (or-else {first} {' '.join(others)} skip))"
    answer = z3.Z3_eval_smtlib2_string(context.ref(), script).strip()
    values = {}
    if answer == "sat" and wanted:
        text = z3.Z3_eval_smtlib2_string(
            context.ref(),
            f"(set-option :pp.decimal true)(set-option :pp.decimal_precision 120)(get-value ({' '.join(wanted)}))",
        )
        values = {
            name: Fraction(digits) * (-1 if minus else 1) for name, minus, digits in _VALUE.findall(text)
        }
    z3.Z3_eval_smtlib2_string(context.ref(), "(pop)")
    _idle_contexts.append(context)
    return values if answer == "sat" else False if answer == "unsat" else None
