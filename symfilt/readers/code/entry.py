"""One pass: the set-up functions and then run, each with the arguments that a caller would give it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symfilt.readers.code.arithmetic import is_a_tiny_offset, not_linear
from symfilt.readers.code.clock import Access, Clock
from symfilt.readers.code.graph import OUTPUT, needed
from symfilt.readers.code.joins import drifting
from symfilt.readers.code.limits import CodeError, LimitError, NoValueError
from symfilt.readers.code.memory import BLOCK, RETURNED, temporary
from symfilt.readers.code.naming import Call, chosen_function, class_named
from symfilt.readers.code.program import Function
from symfilt.readers.code.state import AgainError, Frame
from symfilt.readers.code.statements import Machine
from symfilt.readers.code.steady import Equations, steady
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import (
    ANOTHER_CHANNEL,
    INPUT,
    OPEN,
    Array,
    Cell,
    Number,
    Place,
    Pointer,
    Record,
    Spoilt,
    Stretch,
    Type,
    Unset,
    Value,
    is_a_signal,
    later,
)

_ENDING = r"(?:_?(?:val(?:ue)?|samples?|buf(?:fer)?|data|signal|ptr|block|n|0))?_*"
_INPUTS = re.compile(rf"(?i)_*p?_?(?:x|u|v?in|i(?=buf)|input|src|source|raw|new|measure(?:ment|d)){_ENDING}")
_SIGNALS = re.compile(
    r"(?i)_*p?_?(?:samples?|buf(?:fer)?|data|signal|val(?:ue)?|io|in_?out|block|audio|s|v)_*"
)
_OUTPUTS = re.compile(rf"(?i)_*p?_?(?:y|v?out|o(?=buf)|output|dst|dest|result){_ENDING}")


class Argument(NamedTuple):
    name: str
    type: Type
    role: str  # "object", "array", "number", or "shared" for a reference to a number


@dataclass
class Pass:
    machine: Machine
    setup: Sequence[Call]
    run: Call
    output: str | None
    objects: dict[str, Place] = field(default_factory=dict)  # by their types' names, and by their own
    returned: Cell = field(default_factory=lambda: Cell(OPEN, Unset(("returned",)), "", RETURNED))
    _handed_on: tuple[Value, Node] | None = None

    def equations(self) -> Equations:
        m = self.machine
        function, owner, arguments, source, places, this = self._ready()
        m.output = self.output
        self._heed_what_is_left()
        kind = arguments[source].type
        sample = Number(sp.S.Zero, {(INPUT, 0): sp.S.One}, (kind.target or kind).kind == "whole")
        stream = arguments[source].role == "array"

        def step() -> None:
            if stream:
                fill = Stretch(sample, 0, m.lessons.stride) if m.lessons.blocks else ANOTHER_CHANNEL
                m.input = Array(
                    kind.target or OPEN,
                    (arguments[source].name,),
                    None,
                    fill,
                    indexed=True,
                    held=bool(kind.name),
                )
                if not m.lessons.blocks:
                    m.input.born, m.input.items = (
                        m.serial + 1,
                        [
                            Cell(
                                m.input.element,
                                later(sample, m.clock.time),
                                arguments[source].name,
                                m.serial + 1,
                            )
                        ],
                    )
            value = m.input if stream and m.input else later(sample, m.clock.time)
            places[source] = Place(
                Cell(kind._replace(reference=False), value, arguments[source].name, m.serial + 1)
            )
            result = m.load(m.invoke([function], owner, places, function.node, this))
            if m.clock.running:
                m.put(Place(self.returned), result, function.node)
            if m.has_learnt():
                raise AgainError

        if m.lessons.blocks:
            step()
        else:
            m.serial += 1
            m.clock = Clock(m.serial, running=True)
            m.passes.append(steady(step, m.clock, function.node))
        if not m.passes:
            raise function.node.error("the loop over the block is not reached", NoValueError)
        equations = self._system(self._output(function, arguments, places, source), function.node)
        if m.lessons.blocks:
            self._next_block(step, equations, function.node)
        return equations

    def in_numbers(self, streamed: int, *, bounded: bool) -> Callable[[list[Number]], list[Value]]:
        """Return a function that calls run on one block. Unless it is `bounded`, the code says how long that is."""
        m = self.machine
        function, owner, arguments, source, places, this = self._ready()

        def block(samples: list[Number]) -> list[Value]:
            m.serial += 1
            for at in (streamed, source):
                kind = arguments[at].type._replace(reference=False)
                array = Array(kind.target or OPEN, (BLOCK,), len(samples) if bounded else None, indexed=True)
                array.items += [Cell(array.element, x) for x in samples if at == source]
                places[at] = Place(Cell(kind, array, arguments[at].name))
            m.invoke([function], owner, places, function.node, this)
            out = m.pointer(places[streamed].cell.value, function.node).array
            found = [x.value if isinstance(x, Cell) else Unset(out.path) for x in out.items]
            if bounded:
                return found + [Unset(out.path)] * (len(samples) - len(found))
            changed = (k + 1 for k, x in enumerate(found) if streamed != source or x is not samples[k])
            return found[: max(changed, default=0)]

        return block

    def _ready(self) -> tuple[Function, Type | None, list[Argument], int, list[Place], Record | None]:
        """Do all that comes before the first sample. Return run, its arguments, and which of them is the input."""
        m = self.machine
        m.start()
        for call in self.setup:
            self._set_up(call)
        function, owner = chosen_function(m, self.run, runs=True)
        arguments = self._arguments(function, owner)
        source = self._input(function, arguments)
        places = [self._place(x, call=self.run, at=at) for at, x in enumerate(arguments)]
        this, m.in_run = self._this(function, owner), True
        return function, owner, arguments, source, places, this

    def _next_block(self, step: Callable[[], None], equations: Equations, node: Node) -> None:
        m = self.machine
        m.joined, m.serial, m.between = 0, m.serial + 1, {}
        try:
            step()
        except LimitError:
            raise
        except CodeError:
            m.note(node, "each block is taken to go on where the last one ended")
        if new := {x: why for x, why in drifting(m.between) if x not in m.lessons.drifting}:
            m.lessons.drifting |= new
            raise AgainError
        for join in m.joins:
            join.heed_the_rings(m.between)
        for x in (x for x in needed(equations) if x in m.restarted):
            raise m.restarted[x]

    def _set_up(self, call: Call) -> None:
        m = self.machine
        function, owner = chosen_function(m, call, runs=False)
        arguments = self._arguments(function, owner)
        given = len(arguments if call.arguments is None else call.arguments)  # the rest have defaults
        places = [self._place(x, call, at) for at, x in enumerate(arguments[:given])]
        free = [at for at, x in enumerate(arguments) if x.role == "number" and x.type.kind != "whole"]
        if self._handed_on and len(free) == 1 and call.arguments is None:
            places[free[0]] = temporary(self._handed_on[0])
            self._handed_on = None
        self._heed_what_is_left()
        constructs = bool(owner and function.name == owner.name)
        this = self._this(function, owner, fresh=constructs)
        result = m.invoke([function], owner, places, function.node, this).cell
        value = result.value
        if isinstance(value, Pointer) and not value.array.indexed:
            result = m.element(value, function.node).cell
        if isinstance(result.value, Record) and result.value is not this:
            result.name, result.born = result.name or function.name, 0
            self.objects[result.value.type.name or function.node["type"].text] = Place(result)
            _keep(result.value)
        elif isinstance(value, Number) and not value.whole:
            self._handed_on = value, function.node

    def _heed_what_is_left(self) -> None:
        if self._handed_on:
            self.machine.note(
                self._handed_on[1],
                "what this returns is not used; to pass it on, write the call as in f(g(x))",
            )
        self._handed_on = None

    @cached_property
    def _running(self) -> Type | None:
        """The class of the object that runs: the most derived of those that the user names."""
        m, calls = self.machine, (self.run, *self.setup)
        if (base := chosen_function(m, self.run, runs=True)[1]) is None:
            return None
        named = (class_named(m, x) or chosen_function(m, x, runs=x is self.run)[1] for x in calls)
        heirs = [x for x in named if x and x.record and any(y.record is base.record for y in m.lineage(x))]
        return max(heirs, key=lambda x: len(list(m.lineage(x))), default=base)

    def _this(self, function: Function, owner: Type | None, *, fresh: bool = False) -> Record | None:
        m = self.machine
        if owner is None or (owner.record and m.is_static(function)):
            return None
        running = self._running
        whole = running if running and any(x.name == owner.name for x in m.lineage(running)) else owner
        if (
            running
            and whole is not running
            and not any(x.name.endswith(f":{running.name}") for x in self.setup)
        ):
            self._this(chosen_function(m, self.run, runs=True)[0], running)  # which may hold this object
        if whole.name not in self.objects:
            inside = [x for place in self.objects.values() for x in self._parts(place, whole)]
            inside += [
                x
                for x in m.statics.values()
                if isinstance(x.cell.value, Record)
                and x.cell.type.name == whole.name
                and x.cell not in m.unused
            ]
            if len(inside) > 1:
                m.note(
                    function.node,
                    f"there are several of {whole.name}, so a new one is read; to pick one, call it from a function",
                )
            made = (
                Record(whole, (whole.name,))
                if (fresh and whole.name == owner.name) or not whole.record
                else m.made(whole, (whole.name,), function.node)
            )
            if not (fresh or whole.record):
                m.initialise(made, whole, (), function.node)  # type: ignore[arg-type]
            self.objects[whole.name] = inside[0] if len(inside) == 1 else Place(Cell(whole, made, whole.name))
        return m.record(self.objects[whole.name], function.node)

    def _parts(self, place: Place, kind: Type) -> list[Place]:
        """Return the members of an object that have this type."""
        m, record = self.machine, place.cell.value
        if not (isinstance(record, Record) and record.type.record and kind.record):
            return []
        found = ((x, m.member_of(record.type, x)) for x in record.type.record.members)
        parts = []
        for name, own in found:
            if own and own[1].record is kind.record:
                parts.append(m.member(record, name, kind.record.node))
            elif isinstance(held := getattr(record.cells.get(name), "value", None), Pointer):
                cells = (x for x in held.array.items[:1] if isinstance(x, Cell))
                parts += [Place(x) for x in cells if x.type.record is kind.record]
        return parts

    def _arguments(self, function: Function, owner: Type | None) -> list[Argument]:
        m, found, body = self.machine, [], function.node["body"].text
        with m.within(m.frame_for(function, owner, None), function.node):
            for at, x in enumerate(function.parameters):
                kind, name = m.declared(x.node, x.declarator), x.name or f"argument{at}"
                target = kind.target or kind
                used = re.escape(name)
                members = re.search(rf"(?<![\w.>]){used}(?:->|\.(?!size\(|data\())", body)
                unknown = target.kind == "open" and target.bits != 64 and target.name != "auto"
                handle = (
                    kind.target
                    and unknown
                    and not re.search(rf"\*{used}\b|\b{used}(?:\[|\+\+)", body)
                    and not (_INPUTS.fullmatch(name) or _OUTPUTS.fullmatch(name) or _SIGNALS.fullmatch(name))
                )
                if target.kind == "record" or (target.kind == "open" and members) or handle:
                    role = "object"
                elif kind.target:
                    role = "array"
                else:
                    role = "shared" if kind.reference and not kind.constant else "number"
                found.append(Argument(name, kind, role))
        return found

    def _input(self, function: Function, arguments: list[Argument]) -> int:
        def rank(x: Argument) -> tuple[bool, ...]:
            target = x.type.target or x.type
            named = bool(_INPUTS.fullmatch(x.name)), bool(_SIGNALS.fullmatch(x.name))
            return (
                *named,
                not _OUTPUTS.fullmatch(x.name),
                target.kind in ("real", "open"),
                not re.search(rf"(?<![\w.>]){re.escape(x.name)}\[[^]]*\]=(?!=)", function.node["body"].text),
                x.role == "number" and _gives_a_number(function) and named[1],
                x.role == "array" and counted,
            )

        counted = any(x.type.kind == "whole" for x in arguments)
        if not (able := [x for x in arguments if x.role != "object" and x.type.kind != "truth"]):
            raise function.node.error(f"{function.title} has no argument that could be the input")
        best = max(able, key=rank)
        if best.type.kind == "whole" and re.fullmatch(
            r"(?i)size|count|len(?:gth)?|frames|n|num\w+", best.name
        ):
            raise function.node.error(
                f"{function.title} has no argument that is a sample, or an array of plain ones"
            )
        if sum(rank(x) == rank(best) for x in able) > 1:
            self.machine.note(function.node, f"{best.name} is taken to be the input")
        return arguments.index(best)

    def _place(self, argument: Argument, call: Call, at: int) -> Place:
        m, (name, kind, role) = self.machine, argument
        node = m.program.expression("0", "setup")
        if at < len(call.arguments or ()) and call is not self.run and role in ("number", "array"):
            with m.within(Frame(file="define"), node):
                written = m.program.expression((call.arguments or ())[at], f"define {call.name}")
                m.arguments.update((x.text,) for x in written.walk() if x.type == "identifier")
                if written.text != name and not (role == "array" and written.type == "identifier"):
                    return m.place(written)
                name = written.text
        if role == "number":
            m.arguments.add(path := (self._own_name(call, name),))
            return temporary(Unset(path, kind._replace(reference=False)))
        target = (kind.target or kind)._replace(reference=False, constant=False)
        key = target.name if role == "object" and target.name and not self._twice(call, target.name) else name
        if key not in self.objects and role == "object":
            alike = [
                x
                for x in self.objects.values()
                if x.cell.name == name and "open" in (x.cell.type.kind, target.kind)
            ]
            alike += [x for place in self.objects.values() for x in self._parts(place, target)][
                : 2 * (not alike)
            ]
            self.objects[key] = (
                alike[0] if len(alike) == 1 else Place(Cell(target, m.made(target, (name,), node), name))
            )
        elif key not in self.objects and call is self.run and len(alike := self._arrays_like(name)) == 1:
            m.notes[f"the argument {name} is taken to be the {alike[0].cell.name} of set-up"] = None
            self.objects[key] = alike[0]
        elif key not in self.objects:
            value = (
                Array(target, (name,), held=bool(kind.name)) if role == "array" else Unset((name,), target)
            )
            self.objects[key] = Place(Cell(kind._replace(reference=False), value, name))
        place = self.objects[key]
        if role == "object" and kind.target:
            return temporary(Pointer(Array(place.cell.type, (name,), items=[place.cell])))
        return place

    def _arrays_like(self, name: str) -> list[Place]:
        """As coef is like coeffs."""
        own = {x.name for x in chosen_function(self.machine, self.run, runs=True)[0].parameters}
        arrays = (
            x for x in self.objects.values() if isinstance(x.cell.value, Array) and x.cell.name not in own
        )
        return [x for x in arrays if len(name) > 3 and x.cell.name[:4].lower() == name[:4].lower()]

    def _twice(self, call: Call, kind: str) -> bool:
        arguments = self._arguments(*chosen_function(self.machine, call, runs=call is self.run))
        return sum((x.type.target or x.type).name == kind for x in arguments) > 1

    def _own_name(self, call: Call, name: str) -> str:
        """In setQ(value) and setGain(value) the two values are not one."""
        if call is self.run or not re.fullmatch(
            r"(?i)_*(?:new_?)?(?:v|x|f|val(?:ue)?|amount|arg|param)_*", name
        ):
            return name
        functions = {
            x: chosen_function(self.machine, x, runs=False)[0] for x in self.setup if not x.arguments
        }
        if (
            call not in functions
            or sum(name in (x.name for x in one.parameters) for one in functions.values()) < 2
        ):
            return name
        function = functions[call]
        self.machine.note(
            function.node, f"several functions take a {name}, so this one is called {function.name}_{name}"
        )
        return f"{function.name}_{name}"

    def _output(
        self, function: Function, arguments: list[Argument], places: list[Place], source: int
    ) -> Value:
        m, name = self.machine, self.output
        found: dict[str, Value] = {}
        for argument, place in zip(arguments, places, strict=True):
            array = place.cell.value
            if isinstance(array, Array) and m.lessons.blocks:
                if not isinstance(fill := array.fill, Stretch) or (
                    array is m.input and getattr(fill.value, "taps", None) == {(INPUT, 0): 1}
                ):
                    continue
                if any(isinstance(x, Cell) and x.value != fill.at(k) for k, x in enumerate(array.items)):
                    raise function.node.error(
                        f"a sample of {argument.name} is changed after the loop over the block"
                    )
                found[argument.name] = self._streamed(array, function.node)
            elif argument.role in ("array", "shared"):
                writes = [
                    x for x in m.passes[-1].writes if x.place.cell is place.cell or x.place.array is array
                ]
                plainly = _OUTPUTS.fullmatch(argument.name)  # so it is the output even if it is 0
                for write in (
                    x for x in writes if plainly or isinstance(x.value, Spoilt) or is_a_signal(x.value)
                ):
                    at = write.place.at.value
                    if (
                        at
                        and isinstance(later_one := write.value, Spoilt)
                        and later_one.loop
                        and later_one.mixed
                    ):
                        self._system(
                            later_one, function.node
                        )  # so the loop is over samples, and not channels
                    if not (at and isinstance(write.value, Spoilt) and write.value.loop):
                        found[f"{argument.name}[{at}]" if at else argument.name] = self._now(write)
        if name is not None:
            return found.get(name.removeprefix("*").removesuffix("[0]")) or self._named(name, function)
        result = self.returned.value
        if not m.lessons.blocks and (
            is_a_signal(result) or (isinstance(result, Spoilt) and _gives_a_number(function))
        ):
            return later(result, -m.passes[-1].time)
        likely = (
            [x for x in found if _OUTPUTS.fullmatch(x.partition("[")[0])]
            or [x for x in found if x == arguments[source].name]
            or [*found]
        )
        if len(likely) == 1:
            names = [x.name for x in arguments]
            m.streamed = names.index(likely[0]) if m.lessons.blocks and likely[0] in names else None
            return found[likely[0]]
        if not likely and isinstance(result, Number) and _gives_a_number(function):
            return result
        names = likely or list(
            dict.fromkeys(
                x.place.cell.name for x in m.passes[-1].writes if is_a_signal(x.value) and x.place.cell.name
            )
        )
        choice = f"; name one with output, such as {', '.join(names[-6:])}" if names else ""
        raise function.node.error(
            f"{function.title} has {'several outputs' if likely else 'no plain output'}{choice}"
        )

    def _streamed(self, array: Array, node: Node) -> Value:
        fill, stride = array.fill, self.machine.lessons.stride
        if not isinstance(fill, Stretch) or fill.slope != stride:
            raise node.error("the output has another rate than the input, so the code is not time-invariant")
        if stride > 1:
            self.machine.note(
                node, f"the samples are taken to be {stride} channels in turn, of which the first is read"
            )
        return fill.at(0)

    def _now(self, write: Access) -> Value:
        time = next(x.time for x in self.machine.passes if any(write is y for y in x.writes))
        return later(write.value, -time)

    def _named(self, name: str, function: Function) -> Value:
        def is_meant(write: Access) -> bool:
            text, (cell, array, at) = write.node.text if write.node else "", write.place
            spellings = (
                cell.name,
                text,
                text.partition("[")[0] if at.slope else "",
                f"{cell.name}[{at.value}]" * bool(array),
            )
            return wanted in spellings and (
                not array or bool(at.slope) or not at.value or wanted != cell.name
            )

        m, wanted = self.machine, name.replace(" ", "")
        writes = [x for found in m.passes for x in found.writes if is_meant(x)]
        own = [
            x
            for x in writes
            if x.node and x.node.file == function.node.file and x.node.lines[0] in function.node.lines
        ]
        kept = [x for x in writes if x.place.cell.born <= m.serial and not x.place.at.slope]
        if not (writes := kept if kept and not own else own or writes):
            raise function.node.error(f"{function.title} writes nothing called {name:.60} at each sample")
        last = writes[-1]
        if last.place.array and last.place.at.slope and isinstance(last.place.array.fill, Stretch):
            return self._streamed(last.place.array, function.node)
        value = self._now(last)
        times = [
            time for found in m.passes for x in found.equations.values() for y, time in x.taps if y == INPUT
        ]
        return later(value, -max(times, default=0)) if m.lessons.blocks else value

    def _system(self, output: Value, node: Node) -> Equations:
        m = self.machine
        if isinstance(output, Spoilt) and output.loop and output.loop not in m.lessons.blocks:
            m.lessons.blocks.add(output.loop)
            raise AgainError
        value = m.scalar(output, node)
        if isinstance(value, Spoilt):
            raise value.error
        equations = {x: row for found in m.passes for x, row in found.equations.items()}
        equations[OUTPUT] = value if isinstance(value, Number) else Number(sp.S(value.value))
        for x in needed(equations):
            place, (constant, taps, _) = node if x == OUTPUT else x[1], equations[x]
            if any(other != INPUT and other not in equations for other, _ in taps):
                raise place.error(
                    f"{place.text:.40} keeps a signal from the first samples, so the code is not time-invariant"
                )
            if constant != 0 and is_a_tiny_offset(constant):
                m.note(place, "a tiny offset, as against denormals, is passed over")
            elif constant != 0 and m.truth(sp.Eq(constant, 0, evaluate=False)) is not True:
                raise place.error(
                    f"{constant!s:.40} is added to the signal, which is not linear; define it as 0 to leave it out"
                )
        if not equations[OUTPUT].taps:
            self._heed_the_silence(node)
        if any(found.starts_otherwise for found in m.passes):
            m.note(node, "what is done only at the first samples is passed over")
        self._heed_the_indices()
        return equations

    def _heed_the_silence(self, node: Node) -> None:
        m = self.machine
        state = {x.place.cell.name for one in m.passes for x in one.writes if x.place.cell.born == 0}
        for product, zero in m.silencers.items():
            if state & set(re.findall(r"\w+", zero)):
                raise not_linear(product).error
        m.note(node, "the output is always 0")

    def _heed_the_indices(self) -> None:
        m = self.machine
        for path, node in m.lessons.indices.items():
            if path not in m.overwritten:
                raise node.error(f"{node.text:.60} needs a value for {m.name_of(path)}; give one with define")
            m.note(node, f"{m.name_of(path)} is taken to start at 0")
        moving = [
            cell
            for found in m.passes
            for cell in found.counters
            if any(cell.name == path[-1] for path in m.lessons.indices)
        ]
        for found in m.passes:
            for cell in moving:
                if len(shared := [x.name for x in found.counters.get(cell, ()) if x in moving]) > 1:
                    raise CodeError(
                        f"where {' and '.join(sorted(shared))} start is not known; "
                        "name the function that sets them in setup"
                    )


def _gives_a_number(function: Function) -> bool:
    return function.node.get("type") is not None and function.node["type"].text not in ("void", "bool")


def _keep(record: Record) -> None:
    """What a set-up function returns lasts from sample to sample."""
    record.born = 0
    record.path = record.path[1:] if record.path[0] == "" else record.path
    for cell in record.cells.values():
        cell.born = 0
        if isinstance(cell.value, Record):
            _keep(cell.value)
