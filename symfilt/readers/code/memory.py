"""Objects: how they are made, reached, read and written. What nothing has written is a parameter."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest

import sympy as sp

from symfilt.algebra.expressions.symbols import named
from symfilt.readers.code.arithmetic import as_number, not_linear, of_numbers, truncated, wrapped
from symfilt.readers.code.clock import Clock
from symfilt.readers.code.limits import CodeError, OutsideError
from symfilt.readers.code.program import Function
from symfilt.readers.code.state import AgainError, Frame
from symfilt.readers.code.tree import Node
from symfilt.readers.code.types import AUTO, Types
from symfilt.readers.code.values import (
    ANOTHER_CHANNEL,
    INT,
    NOTHING,
    ONE,
    OPEN,
    ZERO,
    Array,
    Callable,
    Cell,
    Items,
    Number,
    Path,
    Place,
    Pointer,
    Record,
    Spoilt,
    Stretch,
    Test,
    Truth,
    Type,
    Unset,
    Value,
    Whole,
    is_a_signal,
    number,
)

LOCAL = ""  # starts the path of a local, which has no value until it is given one
BLOCK = "the block"  # the path of one that has a length
RETURNED = 2**61  # when the cell is born that holds what run returns
_CHANNEL = re.compile(r"(?i)_*(?:ch|chan|channel|axis)(?:_?(?:idx|index))?_*")
_CHANNELS = re.compile(r"(?i)_*(?:m_?)?(?:n|nb|num|number_?of)?_?(?:ch|chans|channels|channel_?count)_*")
_MOST_TAPS_BY_NAME = 100
_RESERVED = ("s", "z", "pi", "I")


def temporary(value: Value, kind: Type = OPEN) -> Place:
    return Place(Cell(kind, value, born=2**62))


def _range_of(kind: Type) -> tuple[int, int]:
    low = -(2 ** (kind.bits - 1)) * (not kind.unsigned)
    return low, low + 2**kind.bits


class Memory(Types):
    @cached_property
    def symbols(self) -> dict[sp.Symbol, Path]:
        return {}

    @cached_property
    def arrays(self) -> dict[Path, Array]:
        return {}

    @cached_property
    def overwritten(self) -> dict[Path, bool]:
        """What was unset until run wrote it, and whether that makes it state."""
        return {}

    def scalar(self, value: Value, node: Node) -> Whole | Number | Spoilt:
        if isinstance(value, Whole | Number | Spoilt):
            return value
        if isinstance(value, Unset):
            return self._parameter(value, node)
        if isinstance(value, Truth):
            return Whole(int(self.chosen(value.condition, node, True)))
        if isinstance(value, Items) and len(value.items) < 2:
            return self.scalar(value.items[0][1], node) if value.items else ZERO
        if isinstance(value, Test):
            return not_linear(value.place, "tests the signal, which is not linear")
        raise node.error(f"{node.text:.60} is not a plain number")

    def _parameter(self, unset: Unset, node: Node) -> Whole | Number | Spoilt:
        path, kind = unset
        if path[0] == LOCAL:
            return not_linear(node, "is used before it has a value")
        if path in self.lessons.zeroed or path in self.lessons.indices or path[:-1] in self.lessons.zeroed:
            return self.scalar(self.converted(NOTHING, kind, node), node)
        if self.trial and path in self.trial:
            c = self.trial[path]
            return (
                Whole(int(c), loose=kind.kind == "open")
                if c.is_Integer and kind.kind != "real" and (kind.kind != "open" or kind.bits != 64)
                else number(c)
            )
        name = self.name_of(path)
        if given := next((x for x in (name, path[-1]) if x in self.define), None):
            self.consulted.add(str(given))
            return self.scalar(self.converted(self.given(str(given), node), kind, node), node)
        if kind.kind != "real" and (_CHANNELS.fullmatch(name) or _CHANNEL.fullmatch(name)):
            mono = ZERO if _CHANNEL.fullmatch(name) else ONE
            self.notes[f"one channel is read, so {name} is taken to be {mono.value}"] = None
            return mono
        if (other := self.symbols.setdefault(x := named(name), path)) != path:
            longer = max(path, other, key=len) if 1 in (len(path), len(other)) else None
            if (clash := {longer} if longer else {path, other}) <= self.lessons.long_names:
                raise node.error(f"two things are called {name}; give one a value with define")
            self.lessons.long_names |= clash
            raise AgainError
        self.integers |= {x: kind} if kind.kind == "whole" else {}
        self.open_symbols.update([x] * (kind.kind == "open"))
        self.modes.update([x] * ((kind.kind != "real" and kind.bits != 64) or kind.kind == "whole"))
        fixed = (
            c.rhs
            for c in self.assumed[: self.given_count]
            if isinstance(c, sp.Eq) and c.lhs == x and c.rhs.is_number
        )
        value = number(next(fixed, x), whole=kind.kind in ("whole", "truth"))
        return (
            Whole(int(value.constant), loose=not value.whole)
            if value.constant.is_Integer and kind.kind != "real"
            else value
        )

    def has_learnt(self) -> bool:
        """What run writes is state, and no parameter, though it was read first."""
        read = {x for path in self.symbols.values() for x in (path, path[:-1])}
        new = {x for x in read if self.overwritten.get(x)} - self.lessons.zeroed - self.arguments
        self.lessons.zeroed |= new
        return bool(new)

    def given(self, name: str, node: Node) -> Value:
        """Return the value that `define` has for a name. A name in it is a parameter, or a constant of the code."""
        self.consulted.add(name)
        frame, outer = self.frame_like(), self.define
        self.define = {x: text for x, text in outer.items() if x != name}
        try:
            with self.within(frame, node):
                value = self.value(self.program.expression(outer[name], f"define {name}"))
                return self.scalar(value, node) if isinstance(value, Unset) else value
        finally:
            self.define = outer

    def frame_like(self) -> Frame:
        return Frame(self.frame.scope, self.frame.file, bound=self.frame.bound)

    def name_of(self, path: Path) -> str:
        """A member goes by its own name, or from the array that it is in."""
        first = next((at - 1 for at, part in enumerate(path) if isinstance(part, int)), len(path) - 1)
        parts = path if path in self.lessons.long_names else path[first:]
        name = "_".join(re.sub(r"\W+", "_", str(part)) for part in parts)
        return name + "_" * (name in _RESERVED)

    def index(self, value: Value, node: Node) -> Whole:
        x = self.scalar(value, node)
        if isinstance(x, Spoilt):
            raise x.error
        if isinstance(x, Whole) or (known := self.constant(x)) is not None:
            return x if isinstance(x, Whole) else Whole(known or 0)
        if x.taps:
            raise node.error(f"the signal decides {node.text:.60}, which is not linear")
        paths = [
            self.symbols[name] for name in sorted(x.constant.free_symbols, key=str) if name in self.symbols
        ]
        if self.in_run and (new := [path for path in paths if path not in self.arguments]):
            self.lessons.indices |= dict.fromkeys(new, node)
            raise AgainError
        raise node.error(
            f"{node.text:.60} must be a known whole number, but it is {x.constant!s:.60}; fix it with define"
        )

    @cached_property
    def arguments(self) -> set[Path]:
        """The arguments of the functions that the user names."""
        return set()

    def pointer(self, value: Value, node: Node) -> Pointer:
        if isinstance(value, Pointer | Array):
            return value if isinstance(value, Pointer) else Pointer(value)
        if isinstance(value, Unset) and (value.path[0] != LOCAL or value.type.kind == "open"):
            kind = value.type
            new = Array(kind.target or OPEN, value.path, kind.size if kind.kind == "array" else None)
            return Pointer(self.arrays.setdefault(value.path, new))
        raise (
            value.error
            if isinstance(value, Spoilt)
            else node.error(f"{node.text:.60} points at nothing that is known")
        )

    def element(self, pointer: Pointer, node: Node) -> Place:
        array, at = pointer.array, self.index(pointer.offset, node)
        if array.path in self.lessons.scratch and array.size is not None and self.trial is None:
            self.note(node, f"a block is taken to fit in {array.path[-1]}, of {array.size}")
            array.size = None
        if at.value < 0 or (array.size is not None and at.value >= array.size):
            if (
                self.clock.running
                and self.lessons.blocks
                and at.slope == 1
                and at.counter
                and at.counter.born
            ):
                self.lessons.scratch.add(array.path)
                raise AgainError
            if array.path == (BLOCK,):
                raise node.error(
                    f"in a block of {array.size}, {node.text:.60} is at index {at.value}", OutsideError
                )
            raise node.error(f"{node.text:.60} is outside its array, at index {at.value}")
        if len(self.clock.moving) > _MOST_TAPS_BY_NAME and not self.lessons.flat:
            self.lessons.flat = True
            raise AgainError
        if array is self.input:
            self._heed_the_input(at, node)
        if array.fill is None and array.indexed and array.path in self.lessons.zeroed:
            array.fill = NOTHING
        try:
            array.reach(at.value + 1)
        except CodeError as error:
            raise node.error(str(error)) from None
        if not isinstance(cell := array.items[at.value], Cell):
            held = cell or array.fill
            path = (*array.path, at.value) if array.indexed or at.value else array.path
            value = held.at(at.value) if isinstance(held, Stretch) else held
            if value is ANOTHER_CHANNEL:
                loop = next((loop for loop, count in reversed(self.loops) if count), None)
                value = Spoilt(node.error(str(ANOTHER_CHANNEL.error)), loop)
            if value is None or value is NOTHING:
                value = self.made(array.element, path, node, zeroed=value is NOTHING)
            elif isinstance(value, Record | Array):  # each element has a copy of its own
                value = self.converted(
                    value, array.element, node, Cell(array.element, value, born=array.born)
                )
            cell = array.items[at.value] = Cell(array.element, value, str(array.path[-1]), array.born)
        return Place(cell, array, at)

    def _heed_the_input(self, at: Whole, node: Node) -> None:
        loop = next((loop for loop, count in reversed(self.loops) if count), None)
        if self.lessons.blocks and not self.clock.running and at.value and loop:
            self.lessons.blocks.add(loop)
            raise AgainError
        if self.lessons.blocks and at.slope > self.lessons.stride:
            self.lessons.stride = at.slope
            raise AgainError

    def record(self, place: Place, node: Node) -> Record:
        if place.at.sources:
            self.clock.freeze(place.at)
        value = place.cell.value
        if place.cell.type.kind in ("open", "record") and (isinstance(value, Unset) or value is NOTHING):
            path = value.path if isinstance(value, Unset) else (place.cell.name,)
            value = place.cell.value = Record(place.cell.type, path, zeroed=value is NOTHING)
        if not isinstance(value, Record):
            raise (
                value.error
                if isinstance(value, Spoilt)
                else node.error(f"{node.text:.60} has no members that are known")
            )
        return value

    def member(self, record: Record, name: str, node: Node) -> Place:
        self.heed_twins(record.type, name)
        if name not in record.cells:
            kind = found[1] if (found := self.member_of(record.type, name)) else OPEN
            value = self.made(kind, (*record.path, name), node, zeroed=record.zeroed, born=record.born)
            record.cells[name] = Cell(kind, value, name, record.born)
        return Place(record.cells[name])

    def made(self, kind: Type, path: Path, node: Node, *, zeroed: bool = False, born: int = 0) -> Value:
        """Return an object that has no first value in the code."""
        self.spend(node)
        if kind.kind == "array":
            fill = NOTHING if zeroed or kind.name in ("vector", "Array") else None
            array = Array(
                kind.target or OPEN, path, kind.size, fill, indexed=True, held=bool(kind.name), born=born
            )
            return self.on_time(array, node)
        if kind.kind == "record":
            clock, self.clock = self.clock, Clock(0, running=False)  # it was there before this sample
            try:
                self.initialise(record := Record(kind, path, zeroed=zeroed, born=born), kind, (), node)
            finally:
                self.clock = clock
            return record
        if zeroed:
            return NOTHING if kind.kind == "open" else self.converted(ZERO, kind, node)
        return Unset(path, kind)

    def on_time(self, array: Array, node: Node) -> Array:
        """Build now the elements that would not be the same later."""
        for at in range(array.size if array.size and self.sharing.of_type(array.element) else 0):
            self.element(Pointer(array, Whole(at)), node)
        return array

    def load(self, place: Place) -> Value:
        if self.ordering.open:
            self.ordering.read(place.cell)
        if (
            self.in_run
            and not place.cell.born
            and place.cell.name in self.lessons.drifting
            and self.trial is None
        ):
            return self.lessons.drifting[place.cell.name]
        if self.clock.running:
            if place.cell.name in self.varying and place.cell.born <= self.clock.serial:
                return self.varying[place.cell.name]
            self.clock.touch(place, None, place.cell.value)
        return place.cell.value

    def store(self, place: Place, value: Value, node: Node) -> None:
        cell, old = place.cell, place.cell.value
        if isinstance(old, Record) and self.method(old, "operator=", [temporary(value)], node):
            return
        if isinstance(old, Record | Array) and cell.type is not AUTO:
            return self.overwrite(old, self.converted(value, cell.type, node, cell), node)
        value = self.converted(value, cell.type, node, cell)
        read = self.symbols.get(value.constant) if isinstance(value, Number) and not value.taps else None
        if (
            isinstance(old, Unset)
            and self.in_run
            and old.path[0] != LOCAL
            and value != old
            and read != old.path
        ):
            counts = old.type.kind == "whole" and not self.clock.running  # as the length of a block does
            self.overwritten[old.path[:-1] if place.at.slope else old.path] = not counts
        self.put(place, value, node)

    def put(self, place: Place, value: Value, node: Node) -> None:
        if self.ordering.open:
            self.ordering.wrote(place.cell)
        if self.frame.doubt and not isinstance(value, Record | Array):
            value = self.frame.doubt
        if self.in_run and not (self.clock.running or place.cell.born):
            self.between.setdefault(place.cell, (place.cell.value, node))
        if self.clock.running:
            if isinstance(value, Number) and value.taps:
                unnamed = self.lessons.flat and self.clock.serial < place.cell.born != RETURNED
                value = value if unnamed else self.clock.named(value, node)
            elif isinstance(value, Whole) and self.clock.under:
                value = value._replace(sources=value.sources | self.clock.under)
            if not self.lessons.flat:
                self.clock.stores[node] += not is_a_signal(
                    value
                )  # so that names stay as the first zeros leave
            self.clock.touch(place, node, value)
            if self.lessons.flat and self.clock.serial < place.cell.born != RETURNED:
                self.clock.forget(
                    place.cell,
                    keep_the_last=self.output in (place.cell.name, node.text)
                    or bool(place.array and place.array is self.input),
                )
        place.cell.value = value

    def overwrite(self, old: Record | Array, new: Value, node: Node) -> None:
        """Copy member by member, since pointers to the old ones must go on serving."""
        if isinstance(old, Record) and isinstance(new, Record):
            for name in dict.fromkeys((*old.cells, *new.cells)):
                if self.is_a_reference(new, name):
                    old.cells[name] = self.member(new, name, node).cell
                else:
                    self.store(self.member(old, name, node), self.load(self.member(new, name, node)), node)
            old.path, old.zeroed = new.path, new.zeroed
        elif isinstance(old, Array) and isinstance(new, Array):
            old.size, count = new.size, max(len(old.items), len(new.items))
            for at in map(Whole, range(count if new.size is None else min(count, new.size))):
                self.spend(node)
                self.store(
                    self.element(Pointer(old, at), node),
                    self.load(self.element(Pointer(new, at), node)),
                    node,
                )
            old.path, old.fill = new.path, new.fill
        else:
            raise new.error if isinstance(new, Spoilt) else node.not_understood()

    def is_a_reference(self, record: Record, name: str) -> bool:
        return bool((found := self.member_of(record.type, name)) and found[1].reference)

    def converted(self, value: Value, kind: Type, node: Node, into: Cell | None = None) -> Value:
        """Return a value of this type. A struct or a std::vector is a copy."""
        if isinstance(value, Spoilt):
            return value
        if kind.kind in ("record", "array") or (
            kind.kind == "open" and isinstance(value, Record | Array | Items)
        ):
            return self._whole_object(value, kind, node, into)
        if kind.kind == "pointer":
            if isinstance(value, Whole | Callable | Items):
                return ZERO if isinstance(value, Items) else value
            if isinstance(value, Record) and kind.name:  # a smart pointer takes the object itself
                value = Pointer(Array(value.type, value.path, 1, items=[Cell(value.type, value, "new")]))
            pointer = self.pointer(value, node)
            for cell in (x for x in pointer.array.items[:1] if isinstance(x, Cell)):
                self.heed_the_class(cell.value, kind.target or OPEN)
            self.retype(pointer.array, kind.target or OPEN, node)
            return pointer
        if kind.kind == "open":
            if not isinstance(value, Whole) or kind.name == "auto":
                return value
            return (
                as_number(value, self.clock)._replace(whole=False)
                if kind.bits == 64
                else value._replace(loose=True)
            )
        if kind.kind == "truth":
            return self.condition(value, node)
        x = self.scalar(value, node)
        if isinstance(x, Spoilt):
            return x
        if kind.kind == "real":
            return as_number(x, self.clock)._replace(whole=False)
        if isinstance(x, Number) and x.taps:
            return x if x.whole else not_linear(node, "rounds the signal to an integer, which is not linear")
        if isinstance(x, Number) and not x.whole:
            self.heed_the_rounding(x.constant, node)
        if isinstance(x, Number) and not (x.whole and x.constant.free_symbols):
            x = x._replace(whole=True) if self._is_loose(x) else truncated(x.constant, self.assumed)
        if isinstance(x, Number) and not self._is_loose(x):
            own = self.integers.get(x.constant, INT)
            (low, high), (least, most) = _range_of(kind), _range_of(own)
            self.asserted += [sp.Ge(x.constant, low)] * (low > least and (kind.bits <= 16 or kind.unsigned))
            self.asserted += [sp.Lt(x.constant, high)] * (high < most and kind.bits <= 16)
        return wrapped(x, kind, self.clock) if isinstance(x, Whole) else x

    def is_rounded(self, c: sp.Expr) -> bool:
        """Say whether a float would miss this number, or one that it was worked out from."""
        return c in self.rounded or (bool(c.q & (c.q - 1)) if c.is_Rational else c.is_number)

    def heed_the_rounding(self, c: sp.Expr, node: Node) -> None:
        if c.is_Integer and c in self.rounded:
            self.note(node, f"{node.text:.40} is read as {c}, though in floats it may just miss that")

    def heed_the_class(self, value: Value, kind: Type) -> None:
        if isinstance(value, Record) and kind.record and kind.record is not value.type.record:
            self.seen_as_a_base.add(value)

    def _is_loose(self, x: Number) -> bool:
        """An unset member of no known type that is used as an integer is one."""
        return x.constant in self.open_symbols

    @cached_property
    def open_symbols(self) -> set[sp.Symbol]:
        return set()

    def retype(self, array: Array, element: Type, node: Node) -> None:
        old = array.element
        if old.kind == "open" and element.kind != "open":
            array.element = element._replace(constant=False)
            for cell in (x for x in array.items if isinstance(x, Cell)):
                cell.type = array.element
                if isinstance(cell.value, Record):
                    cell.value.type = array.element
        elif {old.kind, element.kind} == {"real", "whole"} or (
            old.kind == element.kind == "real" and old.bits != element.bits
        ):
            raise node.error(f"{node.text:.60} looks at the bits of a number, which is not read")

    def condition(self, value: Value, node: Node) -> Whole | Truth | Test | Spoilt:
        if isinstance(value, Truth | Test):
            return value
        if isinstance(value, Pointer | Array | Callable):
            return ONE
        x = self.scalar(value, node)
        if isinstance(x, Whole):
            return Whole(int(self.clock.sign(x) != 0), sources=x.sources)
        return x if isinstance(x, Spoilt) else of_numbers("!=", x, number(0), node, self.assumed)  # type: ignore[return-value]

    def _whole_object(self, value: Value, kind: Type, node: Node, into: Cell | None) -> Value:
        born, path = into.born if into else self.serial + 1, (LOCAL, into.name if into else node.text)
        if isinstance(value, Array) and not value.held and kind.kind == "open":
            return Pointer(value)
        if isinstance(value, Record) and (
            kind.kind == "open" or any(x.record is kind.record for x in self.lineage(value.type))
        ):
            copy = Record(
                value.type if kind.kind == "open" else kind, value.path, zeroed=value.zeroed, born=born
            )
            if self._copies_itself(copy.type) and not (into and into.value is not NOTHING):
                self.initialise(copy, copy.type, [temporary(value)], node)
                return copy
            return self.copied(value, copy, node)
        if isinstance(value, Unset):
            return (
                self.made(kind._replace(reference=False), value.path, node, born=born)
                if kind.kind == "array"
                else Record(kind, value.path, born=born)
            )
        if isinstance(value, Array) or kind.kind == "array":
            like = value if isinstance(value, Array) else self.made(kind, path, node, zeroed=True, born=born)
            assert isinstance(like, Array)
            array = Array(like.element, path, like.size, like.fill, indexed=True, held=like.held, born=born)
            (self.overwrite if isinstance(value, Array) else self._fill)(array, value, node)
            if kind.name == "vector" and isinstance(value, Items) and array.items:
                array.size = len(array.items)
            return array
        if (
            isinstance(value, Items)
            and kind.kind == "open"
            and len(value.items) < 2
            and not any(x for x, _ in value.items)
        ):
            return (
                self.converted(value.items[0][1], kind, node)
                if value.items and value.items[0][1] != ZERO
                else NOTHING
            )
        record = Record(kind, path, zeroed=isinstance(value, Items), born=born)
        items = value.items if isinstance(value, Items) else (((), value),)
        if any(names for names, _ in items):
            self.initialise(record, kind, (), node)
            for names, item in items:
                self.store(self._designated(temporary(record), names, node), item, node)
        else:
            places = value.places if isinstance(value, Items) else ()
            arguments = [
                place if place and place.cell.value is item else temporary(item)
                for (_, item), place in zip_longest(items, places)
            ]
            self.initialise(record, kind, arguments, node)
        return record

    def _copies_itself(self, kind: Type) -> bool:
        constructors = self.program.find(Function, (kind.name, kind.name)) if kind.name else []
        return any(
            len(x.parameters) == 1 and f"{kind.name}&" in x.parameters[0].node.text for x in constructors
        )

    def copied(self, source: Record, copy: Record, node: Node) -> Record:
        for name, cell in source.cells.items():
            if self.is_a_reference(source, name):
                copy.cells[name] = cell
                continue
            copy.cells[name] = new = Cell(cell.type, NOTHING, name, copy.born)
            value = self.load(Place(cell))
            whole = isinstance(value, Record | Array)
            if isinstance(value, Array):
                value = Array(
                    value.element,
                    value.path,
                    value.size,
                    value.fill,
                    indexed=True,
                    held=value.held,
                    born=copy.born,
                )
                self.overwrite(value, cell.value, node)
                whole = False
            new.value = self._whole_object(value, cell.type, node, new) if whole else value
            self.spend(node)
        return copy

    def _designated(self, place: Place, names: Path, node: Node) -> Place:
        if not names:
            raise node.error("name every member in these braces, or none")
        for name in names:
            if isinstance(name, str):
                if self.is_a_reference(record := self.record(place, node), name):
                    raise node.error(
                        f"{name} is a reference; give these members in order, without their names"
                    )
                place = self.member(record, name, node)
            else:
                place = self.element(Pointer(self.pointer(place.cell.value, node).array, Whole(name)), node)
        return place

    def _fill(self, array: Array, value: Value, node: Node) -> None:
        if not isinstance(value, Items):
            raise node.not_understood()
        items: Sequence[tuple[Path, Value]] = value.items
        nested = array.element.kind in ("array", "record")
        if len(items) == 1 and isinstance(inside := items[0][1], Items) and array.held and not nested:
            items = inside.items  # a std::array has two pairs of braces
        at = -1
        for names, item in items:
            at = int(names[0]) if names else at + 1
            place = self.element(Pointer(array, Whole(at)), node)
            if (
                nested
                and not names[1:]
                and not isinstance(item, Items | Record)
                and (item != ZERO or items[1:])
            ):
                raise node.error("put each row of this table in braces of its own")
            if not (nested and item == ZERO):
                self.store(self._designated(place, names[1:], node) if names[1:] else place, item, node)
        array.size = len(array.items) if array.size is None and not array.held else array.size
