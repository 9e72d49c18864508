"""What a C expression can be worth, and the memory that holds it."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import sympy as sp

from symfilt.readers.code.limits import LONGEST_ARRAY, CodeError
from symfilt.readers.code.program import Class, Function
from symfilt.readers.code.tree import Node

Path = tuple[str | int, ...]  # of an object, from its variable through members and indices
Tap = tuple[object, int]  # a signal, and the sample at which it is taken
INPUT = "the input"


class Type(NamedTuple):
    kind: str  # real, whole, truth, record, pointer, array; or open, if the files do not say
    name: str = ""
    bits: int = 32
    unsigned: bool = False
    target: "Type | None" = None  # of a pointer or an array
    size: int | None = None
    record: Class | None = None
    arguments: tuple[tuple[str, "Type | Value"], ...] = ()  # of its template
    reference: bool = False
    constant: bool = False


OPEN, REAL, INT = Type("open"), Type("real", bits=64), Type("whole")


class Whole(NamedTuple):
    """A known integer. An index that moves is worth `slope` more at each of the next samples."""

    value: int
    bits: int = 32
    unsigned: bool = False
    loose: bool = False  # its variable's type is not known, so it may be a float
    slope: int = 0
    sources: frozenset["Cell"] = frozenset()  # the counters that it comes from
    counter: "Cell | None" = None  # the one that it still follows without wrapping


class Number(NamedTuple):
    """A formula in the parameters, plus a weighted sum of signals."""

    constant: sp.Expr
    taps: dict[Tap, sp.Expr] = {}  # noqa: RUF012
    whole: bool = False


class Truth(NamedTuple):
    """A condition on the parameters."""

    condition: sp.Basic


class Test(NamedTuple):
    """A test of a signal that is the same for all ordinary values, or for all of one sign."""

    if_positive: bool
    if_negative: bool
    taps: dict[Tap, sp.Expr]
    tiny: bool  # it differs for values near 0, and not only for those that are not finite
    place: Node


class Spoilt(NamedTuple):
    """A value that is not linear, or is not known. It is an error only if the output needs it."""

    error: CodeError
    loop: Node | None = None  # it is a later sample of a block, if this loop is over one
    size_of: dict[Tap, sp.Expr] | None = None  # it is the absolute value of these signals
    end_of: "Cell | None" = None  # it is what this cell held at the end of a block
    mixed: bool = False  # it has the first sample of a block in it, beside later ones


class Unset(NamedTuple):
    """What an object held before any code that was read. Its use shows whether it is a number or a pointer."""

    path: Path
    type: Type = OPEN


class Pointer(NamedTuple):
    array: "Array"
    offset: "Whole | Number" = Whole(0)


class Callable(NamedTuple):
    overloads: tuple[Function, ...]


class Items(NamedTuple):
    """A list in braces, with the member or index that each item names, if it does."""

    items: tuple[tuple[Path, "Value"], ...]
    places: "tuple[Place, ...]" = ()  # where they were read, for a reference to bind to


@dataclass(eq=False, slots=True)
class Cell:
    type: Type
    value: "Value"
    name: str = ""
    born: int = 0  # the sample in which a local was declared, counting from 1


@dataclass(eq=False)
class Record:
    type: Type
    path: Path  # of the object that its unset members come from
    cells: dict[str, Cell] = field(default_factory=dict)
    zeroed: bool = False
    born: int = 0


class Stretch(NamedTuple):
    """What a moving index has left in an array: `value` at `start`, and each next sample's `slope` further on."""

    value: "Value"
    start: int
    slope: int

    def at(self, index: int) -> "Value":
        samples, between = divmod(index - self.start, self.slope)
        return ANOTHER_CHANNEL if between else later(self.value, samples)


@dataclass(eq=False)
class Array:
    """Elements that were never touched are None, and hold the `fill`. Without one they are unset."""

    element: Type
    path: Path
    size: int | None = None
    fill: "Value | Stretch | None" = None
    items: list[Cell | Stretch | None] = field(default_factory=list)
    indexed: bool = False  # it is more than what one pointer points at
    held: bool = False  # it is a value, as a std::vector is, and is copied as one
    born: int = 0
    sources: frozenset[Cell] = frozenset()  # the counters that have indexed it

    def reach(self, length: int) -> None:
        if length > LONGEST_ARRAY:
            raise CodeError(f"an array may have at most {LONGEST_ARRAY:,} elements")
        self.items += [None] * (length - len(self.items))


class Place(NamedTuple):
    cell: Cell
    array: Array | None = None
    at: Whole = Whole(0)


Value: TypeAlias = (
    Whole | Number | Truth | Test | Spoilt | Unset | Pointer | Callable | Items | Record | Array
)

ZERO, ONE = Whole(0), Whole(1)
NOTHING = Whole(0, loose=True)
ANOTHER_CHANNEL = Spoilt(
    CodeError("the output depends on another channel, or on samples between those of a stride")
)


def number(value: object, *, whole: bool = False) -> Number:
    return Number(sp.S(value), {}, whole)


def is_a_signal(value: object) -> bool:
    return isinstance(value, Number) and bool(value.taps)


def later(value: Value, samples: int) -> Value:
    if not (isinstance(value, Number) and value.taps):
        return value
    return value._replace(taps={(x, time + samples): c for (x, time), c in value.taps.items()})
