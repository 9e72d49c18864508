"""Formulas as SMT-LIB text, and Z3's complete procedure for real polynomials.

Only generated names and numbers reach Z3, never a user's text.
"""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from symfilt.algebra.deadline import remaining
from symfilt.algebra.reals.solver import borrowed
from symfilt.errors import SymfiltError

TRUE, FALSE = "true", "false"
_NAME = re.compile(r"\bv\d+\b")
_VALUE = re.compile(r"\((v\d+)\s+(\(- )?([\d.]+)")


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
    """Return False if the formulas cannot all hold, the `wanted` values if they can, and None if Z3 cannot tell."""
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
    script = f"(push){declared}{body}(check-sat-using (or-else {first} {' '.join(others)} skip))"
    decimals = "(set-option :pp.decimal true)(set-option :pp.decimal_precision 120)"
    text = ""
    try:
        with borrowed() as solver:
            answer = solver.run(script, milliseconds / 1000)
            if answer == "sat" and wanted:
                text = solver.run(f"{decimals}(get-value ({' '.join(wanted)}))", milliseconds / 1000)
            solver.run("(pop)", 1)
    except EOFError:
        return None
    except OSError as error:
        raise SymfiltError(f"the solver Z3 could not be started: {error}; reinstall z3-solver") from None
    values = {name: Fraction(digits) * (-1 if minus else 1) for name, minus, digits in _VALUE.findall(text)}
    return values if answer == "sat" else False if answer == "unsat" else None
