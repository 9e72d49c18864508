"""Operands whose order C leaves to the compiler. They are read from the left, with a warning if that matters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import TypeVar

from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import Cell, Place

T = TypeVar("T")


@dataclass
class _Effects:
    reads: dict[Cell, None] = field(default_factory=dict)  # before any write of its own
    writes: set[Cell] = field(default_factory=set)


class Ordering:
    def __init__(self, note: Callable[[Node, str], None]) -> None:
        self._note, self.open = note, list[_Effects]()

    def read(self, cell: Cell) -> None:
        if cell not in self.open[-1].writes:
            self.open[-1].reads[cell] = None

    def wrote(self, cell: Cell) -> None:
        self.open[-1].writes.add(cell)

    def each(self, work: Callable[[Node], T], operands: Sequence[Node]) -> list[T]:
        if len(operands) < 2 or not any(x.has_effects for x in operands):
            return list(map(work, operands))
        results, effects = list[T](), list[_Effects]()
        for operand in operands:
            self.open.append(_Effects())
            try:
                results.append(result := work(operand))
                if isinstance(result, Place) and result.cell.type.kind in ("real", "whole", "open"):
                    self.read(result.cell)
            finally:
                effects.append(own := self.open.pop())
                for outer in self.open[-1:]:
                    outer.reads |= {x: None for x in own.reads if x not in outer.writes}
                    outer.writes |= own.writes
        for cell in (x for a, b in permutations(effects, 2) for x in a.reads if x in b.writes):
            said = " and ".join(f"{x.text:.30}" for x in operands[:3])
            self._note(
                operands[0], f"the compiler may take {said} in any order, and {cell.name} depends on it"
            )
            break
        return results
