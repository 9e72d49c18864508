"""What one pass through the code knows: its frames, its choices, and what earlier passes have learnt."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from symfilt.algebra import effort
from symfilt.algebra.expressions.trees import conjuncts, symbols_of
from symfilt.algebra.reals.signs import holds
from symfilt.readers.code.arithmetic import opposite_of
from symfilt.readers.code.clock import Clock
from symfilt.readers.code.limits import DEEPEST_CALL, MOST_CHOICES_IN_TIME, MOST_PATHS, MOST_STEPS, LimitError
from symfilt.readers.code.ordering import Ordering
from symfilt.readers.code.program import Function, Program, Scope
from symfilt.readers.code.sharing import Sharing
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import OPEN, Array, Cell, Path, Place, Record, Spoilt, Type, Value


class AgainError(Exception):
    """The pass has learnt something that holds from its start."""


@dataclass
class Lessons:
    zeroed: set[Path] = field(default_factory=set)  # what starts at 0, since run goes on to write it
    indices: dict[Path, Node] = field(default_factory=dict)  # what is taken to, since it is an index
    long_names: set[Path] = field(default_factory=set)
    blocks: set[Node] = field(default_factory=set)  # the loops over samples
    varying: dict[tuple[int, str], Spoilt] = field(default_factory=dict)  # by the number of its loop
    drifting: dict[str, Spoilt] = field(default_factory=dict)  # what is another number at each block
    scratch: set[Path] = field(default_factory=set)  # arrays that hold a block, whatever their size
    sharing: Sharing | None = None  # it depends on the files alone
    stride: int = 1
    blank: bool = False  # the first values of members are passed over
    flat: bool = False  # only what is carried over is a signal, since a sum may take its terms in any order
    steps: int = 0


class Fork(NamedTuple):
    node: Node
    condition: sp.Basic  # as it was taken
    guards: bool | None  # the side on which it limits a value or leaves early, if it plainly does
    taken: bool
    whole: bool  # it tests an integer, and so picks a mode


@dataclass
class Frame:
    scope: Scope = ()
    file: str = ""
    this: Record | None = None
    owner: Type | None = None  # the class whose code this is, which may be a base of this
    bound: dict[str, Type | Value] = field(default_factory=dict)  # the arguments of templates
    blocks: list[dict[str, Place]] = field(default_factory=lambda: [{}])
    function: Function | None = None
    returns: Type = OPEN
    result: Place | None = None
    doubt: Spoilt | None = None  # a test of the signal has decided to come here


class State(ABC):
    def __init__(
        self,
        program: Program,
        define: Mapping[str, str],
        assumed: Sequence[sp.Basic],
        lessons: Lessons,
        choices: Sequence[bool],
    ) -> None:
        self.program, self.define, self.lessons, self._choices = program, define, lessons, choices
        self.assumed, self.forks = list(assumed), list[Fork]()
        self.asserted, self.given_count = list[sp.Basic](), len(assumed)  # the user's come first
        self.frame, self.clock = Frame(), Clock(0, running=False)
        self.notes: dict[str, None] = {}  # for ReadingWarnings
        self.sharing = lessons.sharing = lessons.sharing or Sharing(program)
        self.ordering = Ordering(self.note)
        self._asked: dict[Node, dict[sp.Basic, int]] = defaultdict(
            dict
        )  # each form of a test, and its first sample
        self.consulted: set[str] = set()  # the names in `define` that were used
        self.called: dict[Function, None] = {}
        self.serial, self.in_run, self._depth = 0, False, 0
        self.modes: set[sp.Symbol] = set()  # the parameters that are not known to be floats
        self.integers: dict[sp.Symbol, Type] = {}  # those that are known not to be
        self.running_class: list[str] = []
        self.named_functions: dict[object, tuple[Function, Type | None]] = {}
        self.output: str | None = None
        self.input: Array | None = None
        self.varying: dict[str, Spoilt] = {}  # in the loop over samples that is running
        # What run writes outside its loops, as it was before.
        self.between: dict[Cell, tuple[Value, Node]] = {}
        self.streamed: int | None = None  # the argument whose block is the output
        self.trial: dict[Path, sp.Expr] | None = None  # numbers for the parameters, in a run without symbols
        self.building: dict[Record, Type] = {}  # in a constructor, an object is only of that class
        self.seen_as_a_base: set[Record] = set()
        self.rounded: set[sp.Expr] = set()  # numbers that some way of working them out would miss in floats
        self.unused: set[Cell] = set()  # the globals that were built at the start, and not named since
        self.loops: list[tuple[Node, int]] = []  # those that are open, and the round of each

    @abstractmethod
    def value(self, node: Node) -> Value: ...

    @abstractmethod
    def place(self, node: Node) -> Place: ...

    @abstractmethod
    def execute(self, node: Node) -> str:
        """Return how it ends: "", "break", "continue", "return" or a label and a colon."""

    @abstractmethod
    def initialise(self, record: Record, kind: Type, arguments: Sequence[Place], node: Node) -> None: ...

    @abstractmethod
    def method(self, record: Record, name: str, arguments: Sequence[Place], node: Node) -> Place | None: ...

    def note(self, node: Node, text: str) -> None:
        self.notes[f"{node.place}: {text}"] = None

    def spend(self, node: Node, steps: int = 1) -> None:
        self.lessons.steps += steps
        if self.lessons.steps > MOST_STEPS:
            raise node.error(
                f"at most {MOST_STEPS:,} operations are followed; is there a loop without end?", LimitError
            )

    @contextmanager
    def within(self, frame: Frame, node: Node) -> Iterator[None]:
        if self._depth >= DEEPEST_CALL:
            raise node.error(f"calls and types may be nested at most {DEEPEST_CALL} deep", LimitError)
        outer, self.frame, frame.doubt = self.frame, frame, self.frame.doubt
        self._depth += 1
        try:
            yield
        finally:
            self.frame = outer
            self._depth -= 1

    def truth(self, condition: sp.Basic) -> bool | None:
        if all(part in self.assumed for part in conjuncts(condition)):
            return True
        if all(part in self.assumed for part in conjuncts(opposite_of(condition))):
            return False
        return holds(condition, self.assumed, effort.SCREENING if symbols_of(condition) else effort.DECIDING)

    def chosen(self, condition: sp.Basic, node: Node, likely: bool, guards: bool | None = None) -> bool:
        """Return the truth of a condition on the parameters, or else choose it, and assume that."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        self._asked[node].setdefault(condition, self.clock.time)
        if len({*self._asked[node].values()}) > MOST_CHOICES_IN_TIME:
            raise node.error(
                f"{node.text:.60} is another test at each sample; if the code is time-invariant, give its "
                "parameters values with define",
                LimitError,
            )
        if (known := self.truth(condition)) is not None:
            return known
        if len(self.forks) >= MOST_PATHS or not symbols_of(condition):
            raise node.error(
                f"{node.text:.60} cannot be decided; give its parameters values with define", LimitError
            )
        taken = self._choices[len(self.forks)] if len(self.forks) < len(self._choices) else likely
        condition = condition if taken else opposite_of(condition)
        self.forks.append(Fork(node, condition, guards, taken, symbols_of(condition) <= self.modes))
        self.assumed += conjuncts(condition)
        return taken
