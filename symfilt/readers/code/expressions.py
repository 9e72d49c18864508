"""The value of an expression, and the place of one that can be assigned to."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import takewhile

import sympy as sp

from symfilt.algebra.expressions.trees import symbols_of
from symfilt.readers.code import arithmetic, constants
from symfilt.readers.code.arithmetic import RELATIONS, as_number, is_a_tiny_offset, not_linear
from symfilt.readers.code.limits import CodeError, LimitError, NoValueError
from symfilt.readers.code.memory import Memory, temporary
from symfilt.readers.code.program import Class, D, Declared, Enumerator, Function, Variable, path_of
from symfilt.readers.code.state import Frame
from symfilt.readers.code.tree import Node
from symfilt.readers.code.types import template_name
from symfilt.readers.code.values import (
    INT,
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
    Test,
    Truth,
    Type,
    Unset,
    Value,
    Whole,
    is_a_signal,
    number,
)
from symfilt.syntax.arithmetic import RefusedError

NAMES = ("identifier", "qualified_identifier", "type_identifier", "field_identifier", "template_function")
IS_ZERO = re.compile(
    r"(?:\w+[({]|static_cast<\w+>\(|\([\w ]+\)|\()*[-+]?(?:0+\.?0*|\.0+)?[fFlL]?[)}]*(?<!\(\w\))"
)
_GIVES_A_FLOAT = re.compile(
    r"(?:std::)?(?:a?(?:sin|cos|tan)h?|sqrt|exp2?|log(?:2|10)?|pow|fabs|fmin|fmax|floor|ceil)f?"
)
_SHOUTED = re.compile(r"[A-Z][A-Z0-9]*_\w+|[A-Z]{3,}\d*|k[A-Z]\w+|.*::.*")


def bare(node: Node) -> Node:
    while node.type in ("parenthesized_expression", "condition_clause") and len(node.children) == 1:
        node = node.children[0]
    return node


_ROUNDS = 2**22  # a float this large keeps at most one bit after the point


class Expressions(Memory):
    unit: Type = OPEN  # of the last sizeof

    @cached_property
    def statics(self) -> dict[object, Place]:
        return {}

    @cached_property
    def labels(self) -> set[sp.Symbol]:
        """Constants of an enum that is in no file. Two names are two values."""
        return set()

    @cached_property
    def silencers(self) -> dict[Node, str]:
        """Products of a signal and 0, with the text of the 0."""
        return {}

    @abstractmethod
    def call(self, node: Node) -> Place: ...

    def value(self, node: Node) -> Value:
        self.spend(node)
        if (work := getattr(self, f"_of_{node.type}", None)) is None:
            return self.load(self.place(node))
        try:
            return work(node)
        except RefusedError as error:
            raise node.error(f"{node.text:.60}: {error}", NoValueError) from None

    def place(self, node: Node) -> Place:
        kind = node.type
        if kind in NAMES:
            return self._named(node)
        if kind == "field_expression":
            return self.member(self.owner(node), path_of(node["field"])[-1], node)
        if kind == "subscript_expression":
            return self._subscripted(node)
        if kind == "pointer_expression" and node["operator"].text == "*":
            return self.element(self.pointer(self.value(node["argument"]), node), node)
        if kind == "call_expression":
            return self.call(node)
        if kind == "conditional_expression":
            return self._one_of_two(node)
        if bare(node) is not node:
            return self.place(bare(node))
        if not hasattr(self, f"_of_{kind}"):
            raise node.not_understood()
        return temporary(self.value(node))

    def owner(self, node: Node) -> Record:
        """Return the object before a . or a ->."""
        left = node["argument"]
        if node["operator"].text == ".":
            return self.record(self.place(left), left)
        if isinstance(value := self.value(left), Record):
            return value
        return self.record(self.element(self.pointer(value, left), left), left)

    def _subscripted(self, node: Node) -> Place:
        (written,), base = node["indices"].children[:1] or [node], self.value(node["argument"])
        at = self.value(written) if written is not node else ZERO
        if isinstance(base, Record) and (found := self.method(base, "operator[]", [temporary(at)], node)):
            return found
        pointer = self.pointer(base, node["argument"])
        pointer.array.indexed = True
        if isinstance(x := self.scalar(at, written), Spoilt) or (
            self.lessons.blocks
            and not self.clock.running
            and self.in_run
            and isinstance(x, Number)
            and x.constant.free_symbols
        ):
            unknown = (
                x
                if isinstance(x, Spoilt) and x in self.varying.values()
                else not_linear(node, "is at an index that is not known")
            )
            return Place(Cell(OPEN, unknown, "?", 2**62))  # it may be read, but nothing can be built on it
        return self.element(self.moved(pointer, x, 1, node), node)

    def moved(self, pointer: Pointer, by: Whole | Number, sign: int, node: Node) -> Pointer:
        if isinstance(by, Whole) and isinstance(at := pointer.offset, Whole):
            wide = by._replace(bits=64, unsigned=False)
            return Pointer(
                pointer.array,
                arithmetic.of_wholes("+-"[sign < 0], at._replace(bits=64), wide, node, self.clock),
            )
        a, b = (as_number(x, self.clock) for x in (pointer.offset, by))
        return Pointer(pointer.array, arithmetic.of_numbers("+-"[sign < 0], a, b, node, self.assumed))  # type: ignore[arg-type]

    def _named(self, node: Node) -> Place:
        frame, name = self.frame, node.text
        for block in reversed(frame.blocks):
            if name in block:
                return block[name]
        if name in frame.bound and not isinstance(bound := frame.bound[name], Type):
            return temporary(bound)
        path, this = self.qualified(node), frame.this
        if name.startswith("::") and (frame.scope or this):
            with self.within(Frame(file=frame.file), node):
                return self._named(node)
        if self.is_outside_the_class(Variable, path):
            this = None
        if (
            this
            and (path[-1] in this.cells or self.member_of(this.type, path[-1]))
            and (len(path) == 1 or any(x.name == path[-2] for x in self.lineage(this.type)))
        ):
            return self.member(this, path[-1], node)
        for variable in sorted(self._seen(Variable, path), key=lambda x: x.value is None)[:1]:
            return self._global(variable, node)
        for constant in self._seen(Enumerator, path)[:1]:
            with self.within(
                Frame(constant.scope, constant.node.file, bound=self._arguments_for(constant.scope, node)),
                node,
            ):
                first = self.index(self.value(constant.base), node).value if constant.base else 0
            return temporary(Whole(first + constant.distance))
        if functions := self._seen(Function, path):
            return temporary(Callable(tuple(functions)))
        if path[-1] not in self.define and (known := constants.usual(path)) is not None:
            return temporary(known)
        if _SHOUTED.fullmatch(name) or node.file.startswith("define "):
            self.labels.add(sp.Symbol(path[-1], real=True))
        elif this:
            return self.member(this, name, node)
        return self.statics.setdefault(path[-1], Place(Cell(OPEN, Unset((path[-1],)), path[-1])))

    def is_outside_the_class(self, kind: type[Declared], path: tuple[str, ...]) -> bool:
        """A template does not look for a plain name in a base that depends on its parameters."""
        own = self.frame.owner.record if self.frame.owner else None
        if path[1:] or not (own and own.templates and own.bases):
            return False
        words = {word for x in own.bases for word in re.findall(r"\w+", x.text)}
        return bool(
            words & set(map(template_name, own.templates))
            and path[0] not in own.members
            and f"::{path[0]};" not in own.node.text
            and not self.program.find(kind, (own.name, path[0]))
            and any(not x.scope or not self._find(Class, x.scope) for x in self._find(kind, path))
        )

    def _seen(self, kind: type[D], path: tuple[str, ...]) -> list[D]:
        """Without its class's name, a member is seen only from inside."""
        frame = self.frame

        def is_seen(x: Declared) -> bool:
            scope = x.scope
            if (
                isinstance(x, Enumerator)
                and scope
                and not any(y.name == scope[-1] for y in self._find(Class, scope))
            ):
                scoped = any(
                    y.node.text.startswith(("enum class", "enum struct"))
                    for y in self.program.table[scope[-1]]
                )
                if scoped and scope != frame.scope and not frame.file.startswith("define"):
                    return False
                scope = scope[:-1]
            inside = scope and self._find(Class, scope) and scope != frame.scope[: len(scope)]
            return not inside or bool(
                frame.owner and any(y.name == scope[-1] for y in self.lineage(frame.owner))
            )

        found = self._find(kind, path)
        for heir in self._find(Class, path[:-1])[:1] if path[1:] and not found else ():
            found = [
                x
                for base in self.lineage(self.instance(heir, ()))
                for x in self._find(kind, (base.name, path[-1]))
            ]
        return found if path[1:] or self.frame.file.startswith("define") else list(filter(is_seen, found))

    def _arguments_for(self, scope: tuple[str, ...], node: Node) -> dict[str, Type | Value]:
        """Return those of the template that a static member or a constant is in."""
        outer = node.get("scope") if node.type == "qualified_identifier" else None
        kind = (outer and self.named_type(outer)) or self.frame.owner
        return next((dict(x.arguments) for x in (self.lineage(kind) if kind else ()) if x.name in scope), {})

    def start(self) -> None:
        """Do what the program does before any function is called, where the order of that can matter."""
        for variable in self.sharing.early_globals:
            called = len(self.called)
            try:
                self._global(variable, variable.node)
            except LimitError:
                raise
            except CodeError:
                if len(self.called) > called:
                    self.note(variable.node, f"what building {variable.name} does to others is passed over")
        self.unused = {x.cell for x in self.statics.values()}

    def _global(self, variable: Variable, node: Node) -> Place:
        own = "static" in variable.words and not variable.scope
        bound = self._arguments_for(variable.scope, node)
        if (
            key := (variable.scope, variable.name, variable.node.file * own, self.instance_of(bound))
        ) not in self.statics:
            frame = Frame(variable.scope, variable.node.file, bound=self.frame.bound | bound)
            with self.within(frame, node), self.timeless():
                self.statics[key] = self.variable(variable, (*variable.scope[-1:], variable.name), born=0)
        self.unused.discard(self.statics[key].cell)
        return self.statics[key]

    @abstractmethod
    def variable(self, variable: Variable, path: Path, born: int) -> Place: ...

    @contextmanager
    def timeless(self) -> Iterator[None]:
        """For what was there before the first sample."""
        clock, doubt, self.frame.doubt = self.clock, self.frame.doubt, None
        self.clock = type(clock)(0, running=False)
        try:
            yield
        finally:
            self.clock, self.frame.doubt = clock, doubt

    def _of_number_literal(self, node: Node) -> Value:
        return constants.literal(node)

    def _of_true(self, node: Node) -> Value:
        return ONE

    def _of_false(self, node: Node) -> Value:
        return ZERO

    _of_null = _of_false

    def _of_char_literal(self, node: Node) -> Value:
        return Whole(ord(node.text[1])) if len(node.text) == 3 else self._of_string_literal(node)

    def _of_string_literal(self, node: Node) -> Value:
        return not_linear(node, "is not a number")

    _of_concatenated_string = _of_string_literal

    def _of_this(self, node: Node) -> Value:
        if not self.frame.this:
            raise node.not_understood()
        return Pointer(
            Array(self.frame.this.type, ("this",), 1, items=[Cell(self.frame.this.type, self.frame.this)])
        )

    def _of_parenthesized_expression(self, node: Node) -> Value:
        if len(node.children) != 1:
            raise node.not_understood()
        return self.value(node.children[0])

    def _of_comma_expression(self, node: Node) -> Value:
        self.value(node["left"])
        return self.value(node["right"])

    def _of_initializer_list(self, node: Node) -> Value:
        def names(item: Node) -> Iterator[str | int]:
            for mark in item.of_type("field_designator", "subscript_designator"):
                inside = mark.children[0]
                yield inside.text if mark.type[0] == "f" else self.index(self.value(inside), mark).value

        items, places = [], []
        for x in node.children:
            named = x.type == "initializer_pair"
            places.append(place := self.place(x["value"] if named else x))
            items.append((tuple(names(x)) if named else (), self.load(place)))
        return Items(tuple(items), tuple(places))

    def _of_compound_literal_expression(self, node: Node) -> Value:
        return self.converted(self.value(node["value"]), self.type_of(node["type"]), node)

    def _of_cast_expression(self, node: Node) -> Value:
        if any(node["type"]["type"].text in block for block in self.frame.blocks):
            raise node.not_understood()
        value = self.value(node["value"])
        return (
            ZERO if node["type"].text == "void" else self.converted(value, self.type_of(node["type"]), node)
        )

    def _of_sizeof_expression(self, node: Node) -> Value:
        written = node.get("type") or bare(node["value"])
        name = written.get("type") if written.type == "type_descriptor" else written
        if name and name.type in NAMES and (self.is_a_variable(name) or not self.named_type(name)):
            written = name if name.text == written.text.removeprefix("const ") else written
        is_a_type = written.type == "type_descriptor" or (written.type in NAMES and self.named_type(written))
        with self.timeless():
            cell = None if is_a_type else self.place(written).cell
        kind = self.type_of(written) if cell is None else cell.type
        if cell and isinstance(cell.value, Array):
            kind = kind._replace(size=cell.value.size)
        self.unit = kind
        size = self.bytes_of(kind)
        if size is None and cell and not cell.name:
            raise node.not_understood()
        return (
            number(sp.Symbol(f"sizeof({written.text})", positive=True), whole=True)
            if size is None
            else Whole(size, 64, True)
        )

    def bytes_of(self, kind: Type) -> int | None:
        if kind.kind == "array":
            one = self.bytes_of(kind.target or OPEN)
            return one and kind.size and one * kind.size
        if kind.record:
            total = 0
            for member in self._parts_of(kind):
                if not (size := self.bytes_of(member)):
                    return None
                total += -total % self._alignment(member) + size
            return total + -total % self._alignment(kind)
        if kind.kind == "open" and kind.bits != 64:
            return None
        return 8 if kind.kind == "pointer" else kind.bits // 8

    def _parts_of(self, kind: Type) -> list[Type]:
        members = (self.member_of(kind, name) for name in (kind.record.members if kind.record else ()))
        return [*self.bases(kind), *(x[1] for x in members if x)]

    def _alignment(self, kind: Type) -> int:
        if kind.kind in ("array", "record"):
            return max(
                map(self._alignment, [kind.target] if kind.target else self._parts_of(kind)), default=1
            )
        return self.bytes_of(kind) or 1

    def _of_pointer_expression(self, node: Node) -> Value:
        if node["operator"].text == "*":
            return self.load(self.place(node))
        inside = bare(node["argument"])
        if inside.type == "subscript_expression" and isinstance(
            base := self.value(inside["argument"]), Pointer | Array | Unset
        ):
            pointer = self.pointer(base, node)
            at = self.scalar(self.value(inside["indices"].children[0]), node)
            pointer.array.indexed = True
            return at if isinstance(at, Spoilt) else self.moved(pointer, at, 1, node)
        if inside.type == "field_expression":
            record, name = self.owner(inside), path_of(inside["field"])[-1]
            if (cell := self.member(record, name, node).cell).type.kind == "real":
                return Pointer(self._neighbours(record, cell, node))
        else:
            cell, array, at = self.place(inside)
            if array and not isinstance(cell.value, Array):
                return Pointer(array, at)
        if isinstance(cell.value, Callable) or (isinstance(cell.value, Array) and not cell.value.held):
            return cell.value
        return Pointer(Array(cell.type, (cell.name,), 1, items=[cell], born=cell.born))

    def _neighbours(self, record: Record, first: Cell, node: Node) -> Array:
        """Code may walk from one member to the next ones of its type."""
        names = list(record.type.record.members) if record.type.record else []
        after = (
            (self.member(record, x, node).cell for x in names[names.index(first.name) + 1 :])
            if first.name in names
            else ()
        )
        cells = [first, *takewhile(lambda x: x.type == first.type, after)]
        return Array(first.type, (first.name,), len(cells), items=[*cells], born=first.born)

    def _of_unary_expression(self, node: Node) -> Value:
        op, value = node["operator"].text, self.value(node["argument"])
        if op == "!":
            return arithmetic.negated(self.condition(value, node))
        return self.binary("-" if op != "+" else "+", Whole(-(op == "~")), value, node)

    def _of_update_expression(self, node: Node) -> Value:
        place = self.place(node["argument"])
        old = self.load(place)
        self.assign(place, self.binary(node["operator"].text[0], old, ONE, node), node["argument"])
        return place.cell.value if node.parts[0][0] == "operator" else old

    def _of_assignment_expression(self, node: Node) -> Value:
        op, value = node["operator"].text[:-1], self.value(node["right"])
        place = self.place(node["left"])
        if op and isinstance(own := place.cell.value, Record):
            if not self.method(own, f"operator{op}=", [temporary(value)], node):
                raise node.error(f"operator{op}= is in none of the files; add the file that has it")
            return own
        self.assign(place, self.binary(op, self.load(place), value, node) if op else value, node["left"])
        return place.cell.value

    def assign(self, place: Place, value: Value, node: Node) -> None:
        if place.cell.name == "?" and isinstance(unknown := place.cell.value, Spoilt):
            raise unknown.error
        if (
            place.cell.born == 2**62
            and not place.cell.name
            and not isinstance(place.cell.value, Record | Array)
        ):
            raise node.not_understood()
        self.store(place, value, node)

    def _of_binary_expression(self, node: Node) -> Value:
        if (op := node["operator"].text) not in ("&&", "||"):
            left, right = self.ordering.each(self.value, (node["left"], node["right"]))
            return self.binary(op, left, right, node)
        a, settles = self.condition(self.value(node["left"]), node["left"]), op == "||"
        if isinstance(a, Truth) and ("[" in node["right"].text or not _only_reads(node["right"])):
            a = Whole(int(self.chosen(a.condition, node["left"], not settles)))
        if isinstance(a, Whole) and bool(a.value) == settles:
            return a
        with self.decided_by(a):
            b = self.condition(self.value(node["right"]), node["right"])
        if isinstance(a, Whole):
            return b._replace(sources=a.sources | b.sources) if isinstance(b, Whole) else b
        if isinstance(b, Whole):
            return b if bool(b.value) == settles else a
        if isinstance(a, Truth) and isinstance(b, Truth):
            return Truth((sp.Or if settles else sp.And)(a.condition, b.condition))
        if isinstance(a, Test) and isinstance(b, Test):
            return arithmetic.both_tests(op, a, b, node)
        first, other = (a, b) if isinstance(a, Truth) else (b, a)
        if isinstance(other, Test) and other[:2] == (settles, settles):
            return other
        if isinstance(first, Truth):
            return (
                Whole(int(settles)) if self.chosen(first.condition, node, not settles) == settles else other
            )
        return a if isinstance(a, Spoilt) else b

    @contextmanager
    def decided_by(self, test: Value) -> Iterator[None]:
        """What is stored in here depends on this test."""
        frame, clock = self.frame, self.clock
        under, doubt = clock.under, frame.doubt
        if isinstance(test, Whole) and test.sources:
            clock.under |= test.sources
            clock.join(clock.under)
        frame.doubt = doubt or (test if isinstance(test, Spoilt) else None)
        try:
            yield
        finally:
            clock.under, frame.doubt = under, doubt

    def binary(self, op: str, left: Value, right: Value, node: Node) -> Value:
        if isinstance(left, Record) and (
            found := self.method(left, f"operator{op}", [temporary(right)], node)
        ):
            return self.load(found)
        if any(_is_a_pointer(x) for x in (left, right)):
            return self._of_pointers(op, left, right, node)
        a, b = self.scalar(left, node), self.scalar(right, node)
        if op in RELATIONS and all(isinstance(x, Number) or getattr(x, "end_of", None) for x in (a, b)):
            a, b = as_a_signal(a), as_a_signal(b)
        if isinstance(a, Spoilt) or isinstance(b, Spoilt):
            return self._with_a_spoilt_one(op, a, b, node)
        if isinstance(a, Whole) and isinstance(b, Whole):
            return arithmetic.of_wholes(op, a, b, node, self.clock)
        a, b = as_number(a, self.clock), as_number(b, self.clock)
        if op in ("==", "!=") and a.constant in self.labels and b.constant in self.labels:
            return Whole(int((a.constant == b.constant) == (op == "==")))
        if op in ("%", "&", "|", "^", "<<", ">>"):  # which only integers have
            a, b = a._replace(whole=a.whole or not a.taps), b._replace(whole=True)
        if op == "*" and (a.taps or b.taps) and number(0)[:2] in (a[:2], b[:2]):
            self.silencers[node] = (node.get("right" if a.taps else "left") or node).text
        if op in RELATIONS and a[:2] == b[:2] and not a.taps and self.is_rounded(a.constant):
            self.note(
                node, f"the two sides of {node.text:.40} are read as equal, though in floats they may not be"
            )
        added = (y.constant for x, y in ((a, b), (b, a)) if x.taps and not y.whole and op in ("+", "-"))
        if any(c.is_Rational and abs(c) >= _ROUNDS for c in added):
            return not_linear(node, "rounds the signal, by adding a number too large for a float to keep it")
        result = arithmetic.of_numbers(op, a, b, node, self.assumed)
        if isinstance(result, Number) and result.whole and self._wraps(result.constant):
            return not_linear(node, "is unsigned, so it wraps round and is not negative")
        exact = (
            isinstance(result, Number) and not result.taps and result.constant.is_Rational and result.constant
        )
        if exact and (self.is_rounded(a.constant) or self.is_rounded(b.constant)):
            self.rounded.add(exact)
        if op == "-" and isinstance(result, Number) and result.whole and self._unsigned(result.constant):
            self.asserted.append(sp.Ge(result.constant, 0))
        if self.trial is not None and isinstance(result, Number):
            result = Number(
                _short(result.constant), {x: _short(c) for x, c in result.taps.items()}, result.whole
            )
        if isinstance(result, Number) and result.whole and not result.taps and result.constant.is_Integer:
            return Whole(int(result.constant), 64)
        return result

    def _unsigned(self, c: sp.Expr) -> list[sp.Symbol]:
        return [
            x for x in symbols_of(c) if (kind := self.integers.get(x)) and kind.unsigned and kind.bits >= 32
        ]

    def _wraps(self, c: sp.Expr) -> bool:
        unsigned = self._unsigned(c)
        return bool(unsigned and c.xreplace({x: sp.Dummy(positive=True) for x in unsigned}).is_negative)

    def _with_a_spoilt_one(self, op: str, a: Value, b: Value, node: Node) -> Value:
        if not isinstance(a, Spoilt):
            a, b, op = b, a, op.translate(str.maketrans("<>", "><")) if op in RELATIONS else op
        assert isinstance(a, Spoilt)
        if a.size_of and op in RELATIONS and isinstance(b, Whole | Number):
            return arithmetic.tested(op, a.size_of, as_number(b, self.clock), node, either_sign=False)
        tiny = isinstance(b, Number) and not b.taps and is_a_tiny_offset(b.constant)
        if op == "+" and a.end_of and tiny:
            self.note(node, "a tiny offset, as against denormals, is passed over")
            return a
        if op == "+" and a.size_of and isinstance(b, Spoilt) and b.size_of:
            return a._replace(size_of=a.size_of | b.size_of)
        mixed = a.mixed or is_a_signal(b) or getattr(b, "mixed", False)
        return Spoilt(a.error, a.loop or getattr(b, "loop", None), mixed=mixed)

    def _of_pointers(self, op: str, left: Value, right: Value, node: Node) -> Value:
        if spoilt := next((x for x in (left, right) if isinstance(x, Spoilt)), None):
            return spoilt
        if not _is_a_pointer(left):
            left, right = right, left
        a = self.pointer(left, node)
        a.array.indexed |= op in "+-"
        if _is_a_pointer(right) or (isinstance(right, Unset) and op in RELATIONS):
            if (b := self.pointer(right, node)).array is a.array:
                return self.binary(op, a.offset, b.offset, node)
            if op in ("<", "<=", ">", ">=", "-") or "end" in str(b.array.path[-1]).lower():  # from the caller
                return self.binary(op, a.offset, Unset((*b.array.path, "count"), INT), node)
        if op in ("==", "!="):
            return Whole(int(op == "!="))
        if op not in ("+", "-"):
            raise node.not_understood()
        by = self.scalar(right, node)
        return by if isinstance(by, Spoilt) else self.moved(a, by, -1 if op == "-" else 1, node)

    def _one_of_two(self, node: Node) -> Place:
        test, arms = (
            self.condition(self.value(node["condition"]), node),
            (node["alternative"], node["consequence"]),
        )
        said = node["condition"].text
        own = [bare(arm).text in said and not bare(arm).type.endswith("literal") for arm in arms]
        if isinstance(test, Test):
            usual = test.if_positive
            test = self.guarded(test, own[usual] and bool(IS_ZERO.fullmatch(arms[not usual].text)), node)
        if (
            isinstance(test, Truth)
            and not any(own)
            and (both := self._in_cases(test.condition, arms)) is not None
        ):
            return temporary(both)
        if isinstance(test, Truth):
            sizes = [(own[k], len(arm.text)) for k, arm in enumerate(arms)]
            likely = sizes[1] >= sizes[0] if own[0] != own[1] else self._is_freer(arms[1], arms[0])
            clamps = any(own) and all(
                own[k] or bare(arm).type.endswith(("literal", "conditional_expression"))
                for k, arm in enumerate(arms)
            )
            test = Whole(
                int(self.chosen(test.condition, node["condition"], likely, (not likely) if clamps else None))
            )
        with self.decided_by(test):
            if not isinstance(test, Whole):
                for arm in arms:
                    self.value(arm)
                return Place(Cell(OPEN, test, "?", 2**62))
            value = self.load(place := self.place(arms[test.value]))
        if isinstance(value, Whole | Number) and self._is_a_float(
            arms[not test.value]
        ):  # then both sides are
            value = as_number(value, self.clock)._replace(whole=False)
        if test.sources and not isinstance(value, Whole | Pointer):
            self.clock.freeze(test)
        if isinstance(value, Whole) and test.sources:
            return temporary(value._replace(sources=value.sources | test.sources))
        return place if value == place.cell.value else temporary(value)

    def _is_a_float(self, node: Node) -> bool:
        """Say whether an expression that is not carried out plainly has a floating type."""
        node = bare(node)
        if node.type == "number_literal":
            return isinstance(constants.literal(node), Number)
        if node.type in ("binary_expression", "unary_expression"):
            return node["operator"].text in "+-*/" and any(
                map(self._is_a_float, (x for name, x in node.parts if name != "operator"))
            )
        if node.type == "cast_expression":
            return self.type_of(node["type"]).kind == "real"
        if node.type == "call_expression":
            return bool(_GIVES_A_FLOAT.fullmatch(node["function"].text))
        if node.type in ("identifier", "field_expression") and re.fullmatch(r"[\w.>-]+", node.text):
            with suppress(CodeError), self.timeless():
                return self.place(node).cell.type.kind == "real"
        return False

    def _in_cases(self, condition: sp.Basic, arms: tuple[Node, Node]) -> Number | None:
        """Return a choice between two formulas as one, as between a series and what it stands for."""
        if (
            self.truth(condition) is not None
            or symbols_of(condition) <= self.modes
            or not all(map(_only_reads, arms))
        ):
            return None
        values, count = [], len(self.assumed)
        for arm, case in zip(arms, (arithmetic.opposite_of(condition), condition), strict=True):
            self.assumed.append(case)
            try:
                values.append(self.value(arm))
            except NoValueError:
                return None
            finally:
                del self.assumed[count]
                count = len(self.assumed)
        otherwise, then = (self.scalar(x, arms[0]) if isinstance(x, Unset) else x for x in values)
        if not (isinstance(then, Number) and isinstance(otherwise, Number)) or then.taps or otherwise.taps:
            return None
        if not (symbols_of(then.constant) and symbols_of(otherwise.constant)):  # one of them is a limit
            return None
        return number(sp.Piecewise((then.constant, condition), (otherwise.constant, True)))

    def _is_freer(self, a: Node, b: Node) -> bool:
        """Say whether `a` is less like a limit than `b` is."""
        names = [
            sum(x.type in NAMES and not _SHOUTED.fullmatch(x.text) for x in arm.walk()) for arm in (a, b)
        ]
        plain = [
            bare(arm).type in (*NAMES, "field_expression") and count > 0
            for arm, count in zip((a, b), names, strict=True)
        ]
        return (names[0] > 0, plain[0] and names[1] < 2, names[0]) >= (
            names[1] > 0,
            plain[1] and names[0] < 2,
            names[1],
        )

    def guarded(self, test: Test, harmless: bool, node: Node) -> Whole | Spoilt:
        """Return what a test gives for ordinary signals, if it only guards against the others."""
        if test.if_positive != test.if_negative or (test.tiny and not harmless):
            return not_linear(test.place, "tests the signal, which is not linear")
        self.note(node, f"a guard against {'denormals' if test.tiny else 'NaN or overflow'} is passed over")
        return Whole(int(test.if_positive))


def _short(c: sp.Expr) -> sp.Expr:
    return c if symbols_of(c) or (c.is_Rational and c.q < 2**300) else sp.Rational(sp.re(c.evalf(60)))


def as_a_signal(x: Whole | Number | Spoilt) -> Whole | Number | Spoilt:
    """What a block has left may still be guarded against denormals."""
    return Number(sp.S.Zero, {(x.end_of, 0): sp.S.One}) if isinstance(x, Spoilt) and x.end_of else x


def _is_a_pointer(value: Value) -> bool:
    return isinstance(value, Pointer | Array) or (isinstance(value, Unset) and value.type.kind == "pointer")


def _only_reads(node: Node) -> bool:
    return not any(x.type in ("assignment_expression", "update_expression") for x in node.walk())
