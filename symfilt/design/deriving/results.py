"""What `derive` returns: the solutions, and the steps that led to them."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symfilt.errors import SymfiltError
from symfilt.filters import Filter
from symfilt.syntax import to_text

# A line of the derivation: its indent, then words and formulas.
Line = tuple[int, tuple[str | sp.Basic, ...]]


@dataclass(frozen=True)
class Solution:
    """Formulas for the unknowns, by name, proved to meet the conditions wherever `valid` holds."""

    values: dict[str, sp.Expr]
    filter: Filter
    valid: sp.Basic

    def __str__(self) -> str:
        formulas = ", ".join(f"{name} = {to_text(value)}" for name, value in self.values.items())
        return formulas if self.valid == sp.true else f"{formulas}, where {to_text(self.valid)}"


@dataclass(frozen=True, repr=False)
class Derivation:
    """Every admissible solution. It prints as the steps, and shows them as LaTeX in Jupyter."""

    solutions: tuple[Solution, ...]
    steps: tuple[Line, ...]
    hint: str = ""

    @property
    def filter(self) -> Filter:
        """The filter of the only solution, carrying the range where it is valid."""
        return self._only().filter

    @property
    def values(self) -> dict[str, sp.Expr]:
        """The formulas of the only solution, by name."""
        return self._only().values

    def _only(self) -> Solution:
        if len(self.solutions) > 1:
            listed = "".join(f"\n  {i}. {solution}" for i, solution in enumerate(self.solutions, 1))
            raise SymfiltError(
                f"{len(self.solutions)} solutions meet the conditions; add one that tells them apart{self.hint}, "
                f"or choose from .solutions:{listed}"
            )
        return self.solutions[0]

    def __repr__(self) -> str:
        return as_text(self.steps)

    def _latex(self, printer: Any = None) -> str:
        rows = (
            "&"
            + r"\quad " * indent
            + "".join(rf"\text{{{p}}}" if isinstance(p, str) else sp.latex(p) for p in parts)
            for indent, parts in self.steps
        )
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self._latex()}$$"


def as_text(lines: tuple[Line, ...]) -> str:
    return "\n".join(
        "  " * indent + "".join(p if isinstance(p, str) else to_text(p) for p in parts)
        for indent, parts in lines
    )
