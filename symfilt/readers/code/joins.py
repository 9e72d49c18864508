"""Whether each block goes on where the last one ended. Run is called again, up to each loop over samples."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from symfilt.readers.code.clock import Clock
from symfilt.readers.code.limits import CodeError
from symfilt.readers.code.state import Frame
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import (
    Array,
    Cell,
    Number,
    Path,
    Pointer,
    Record,
    Spoilt,
    Unset,
    Value,
    Whole,
    is_a_signal,
)


@dataclass
class Join:
    """What one loop over samples took over from the code before it, and what it left."""

    node: Node
    clock: Clock
    locals: dict[Cell, Path]
    ends: dict[Cell, Value] = field(default_factory=dict)

    def leave(self, cells: dict[Cell, Cell] | None = None) -> None:
        """Mark what the loop changes as being from its last sample. `cells` stand in for those of the first call."""
        for cell, before in self.clock.before.items():
            if cell in self.ends or not (isinstance(cell.value, Number) and cell.value == before):
                self.ends.setdefault(cell, cell.value)
                why = self.node.error(
                    f"{cell.name} is used again after the block, with what its end has left"
                )
                (cells or {}).get(cell, cell).value = Spoilt(why, end_of=cell)

    def faults(self, frame: Frame) -> Iterator[tuple[Cell, Value | None, CodeError]]:
        """Yield each cell that a second block would not find as the first did or left it, and any state in it."""
        again = {path: cell for cell, path in locals_of(frame).items()}
        cells = {cell: again[path] for cell, path in self.locals.items() if path in again}
        rings = {
            x
            for access in self.clock.moving
            if (a := access.place.array) and a.size and not a.born
            for x in a.sources
        }
        for cell, (place, first, _) in self.clock.inherited.items():
            now, last = cells.get(cell, cell).value, self.ends.get(cell)
            streams = (
                place.array and place.array.sources
            )  # a ring or a block, which is not followed past its loop
            if streams or (cell.born and cell not in cells) or getattr(now, "end_of", None) is cell:
                continue
            if isinstance(last, Number) and last.taps:
                yield cell, last, self._error(cell.name, "does not go on from where the last block left it")
            elif cell in rings and cell in self.clock.moduli | self.clock.compared and isinstance(now, Whole):
                yield cell, None, self._error(cell.name, "starts again at each block")
            elif last is None and _differ(first, now):
                yield cell, None, self._error(cell.name, "changes between blocks")
        self.leave(cells)

    def heed_the_rings(self, written: Container[Cell]) -> None:
        """A ring is not followed past its loop, so nothing else may write it."""
        for ring in dict.fromkeys(x.place.array for x in self.clock.moving if x.node):
            if ring and ring.size and not ring.born:
                cells = (x for x in ring.items if isinstance(x, Cell))
                if not isinstance(ring.fill, Spoilt) or any(x in written for x in cells):
                    raise self._error(str(ring.path[-1]), "is written between blocks")

    def _error(self, name: str, how: str) -> CodeError:
        return self.node.error(f"{name} {how}, so the output depends on the length of the blocks")


def drifting(written: Mapping[Cell, tuple[Value, Node]]) -> Iterator[tuple[str, Spoilt]]:
    """Yield what the second call leaves otherwise than the first did. If nothing, all later calls are like it."""
    for cell, (before, node) in written.items():
        if None not in (pair := {_plain(before), _plain(cell.value)}) and len(pair) > 1:
            why = f"{cell.name} changes from one block to the next, so the code is not time-invariant"
            yield cell.name, Spoilt(node.error(why))


def _plain(value: Value) -> object:
    """Return what tells two values apart, or None for a signal, which the joins follow."""
    if isinstance(value, Pointer):
        return None if value.array.born else (value.array.path, _plain(value.offset))
    if isinstance(value, Unset):
        return value.path
    if isinstance(value, Whole):
        return value.value
    return value.constant if isinstance(value, Number) and not value.taps else None


def _differ(first: Value, now: Value) -> bool:
    if isinstance(first, Unset):
        return (isinstance(now, Spoilt) or is_a_signal(now)) and first.type.kind == "real"
    return (
        isinstance(first, Number)
        and not first.whole
        and isinstance(now, Number | Spoilt)
        and first[:2] != now[:2]
    )


def locals_of(frame: Frame) -> dict[Cell, Path]:
    """Return the locals that can be reached, each with a name that it has in every call."""
    found: dict[Cell, Path] = {}

    def visit(value: Value | None, path: Path) -> None:
        held = value.array if isinstance(value, Pointer) else value
        parts: Sequence[tuple[str | int, object]] = ()
        if isinstance(held, Record | Array) and held.born:
            parts = list(held.cells.items() if isinstance(held, Record) else enumerate(held.items))
        for name, cell in parts:
            keep(cell, (*path, name))

    def keep(cell: object, path: Path) -> None:
        if isinstance(cell, Cell) and cell.born and cell not in found:
            found[cell] = path
            visit(cell.value, path)

    visit(frame.this, ("this",))
    for depth, block in enumerate(frame.blocks):
        for name, place in block.items():
            keep(place.cell, (depth, name))
    return found
