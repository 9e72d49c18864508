"""Calls of the files' own functions, methods and constructors."""

import re
from collections.abc import Mapping, Sequence

from symfilt.readers.code.expressions import NAMES, bare
from symfilt.readers.code.library import Library
from symfilt.readers.code.memory import LOCAL, temporary
from symfilt.readers.code.program import Class, Function, Variable, names_bound_by, path_of
from symfilt.readers.code.state import Frame
from symfilt.readers.code.tree import Node
from symfilt.readers.code.types import template_name
from symfilt.readers.code.values import (
    NOTHING,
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
    Type,
    Unset,
    Value,
    Whole,
    number,
)

_CASTS = ("static_cast", "const_cast", "reinterpret_cast", "dynamic_cast")


class Calls(Library):
    def call(self, node: Node, *, needed: bool = True) -> Place:
        head, written = bare(node["function"]), node["arguments"].children
        if head.type == "field_expression":
            return self._of_an_object(head, written, node)
        if head.type not in NAMES:
            if head.type in ("primitive_type", "sized_type_specifier", "template_type"):
                return self.built(self.type_of(head), self.ordering.each(self.place, written), node)
            return self._through(self.place(head), written, node)
        path, last, frame = self.qualified(head), head, self.frame
        while last.type == "qualified_identifier":
            last = last["name"]
        given = self.template_arguments(last)
        if path[-1] in _CASTS and given and isinstance(given[0], Type):
            return self.built(given[0], self.ordering.each(self.place, written), node)
        if len(path) == 1 and any(
            path[0] in block for block in (*frame.blocks, getattr(frame.this, "cells", ()))
        ):
            return self._through(self.place(head), written, node)
        rooted = head.text.startswith("::")
        with self.within(Frame(file=frame.file) if rooted else frame, node):
            functions = [x for x in self._seen(Function, path) if not rooted or x.scope == path[:-1]]
        if (kind := self.named_type(head)) and all(x.scope[-1:] == (x.name,) for x in functions):
            return self.built(kind, self.ordering.each(self.place, written), node)
        outside = (rooted and not path[1:]) or self.is_outside_the_class(Function, path)
        if frame.this and not outside and (found := self._methods(frame.this, path)):
            return self.invoke(*found, self.ordering.each(self.place, written), node, frame.this, given)
        if functions := [x for x in functions if not (outside and x.scope and self._find(Class, x.scope))]:
            return self.invoke(
                functions, self._class_of(head), self.ordering.each(self.place, written), node, None, given
            )
        if (frame.this and self.member_of(frame.this.type, path[-1])) or self._seen(Variable, path):
            return self._through(self.place(head), written, node)
        if path[-2:-1] == ("numeric_limits",) and path[-1] in ("epsilon", "min", "max"):
            return temporary(
                number(2 ** {"epsilon": -23, "min": -126, "max": 128}[path[-1]] * number(1).constant)
            )
        return temporary(self.outside(path[-1], written, node, given, needed=needed))

    def _class_of(self, head: Node) -> Type | None:
        scope = head.get("scope") if head.type == "qualified_identifier" else None
        kind = scope and self.named_type(scope)
        return kind if kind and kind.record else None

    def _through(self, place: Place, written: Sequence[Node], node: Node) -> Place:
        arguments, value = self.ordering.each(self.place, written), self.load(place)
        if isinstance(value, Callable):
            return self.invoke(value.overloads, None, arguments, node)
        if isinstance(value, Record) and (found := self.method(value, "operator()", arguments, node)):
            return found
        raise node.error(
            f"what {node['function'].text:.60} calls is not known; name the function that sets it in setup"
        )

    def _of_an_object(self, head: Node, written: Sequence[Node], node: Node) -> Place:
        path, left = path_of(head["field"]), head["argument"]
        name = path[-1]
        place = self.place(left)
        if head["operator"].text == "->" and not isinstance(place.cell.value, Record):
            place = self.element(self.pointer(self.load(place), left), left)
        held = place.cell.value
        if name in ("load", "store") and not isinstance(held, Record):  # of a std::atomic
            if name == "store" and written:
                self.assign(place, self.value(written[0]), left)
            return place
        if isinstance(held, Array | Pointer) or (
            isinstance(held, Unset) and not self.program.table.get(name)
        ):
            pointer, places = self.pointer(held, left), self.ordering.each(self.place, written)
            if name == "emplace_back" and pointer.array.element.kind == "record":
                places = [self.built(pointer.array.element, places, node)]
            values = list(map(self.load, places))
            pointer.array.indexed = True
            if name in ("at", "front", "back"):
                at = values[0] if values else Whole((pointer.array.size or 0) - 1) if name == "back" else ZERO
                return self.element(Pointer(pointer.array, self.index(at, node)), node)
            return temporary(self.of_an_array(pointer.array, name, values, node))
        record = self.record(place, left)
        owners = [
            x for x in self.lineage(record.type) if x.name and self.program.find(Function, (x.name, name))
        ]
        if record in self.seen_as_a_base and owners[1:] and not self._is_virtual(name):
            raise node.error(f"{name} is not virtual and hides that of a base class, which is not read")
        if found := self._methods(record, path, anywhere=True) or self._guessed(record, name, len(written)):
            given = self.template_arguments(head["field"])
            return self.invoke(*found, self.ordering.each(self.place, written), node, record, given)
        if name in record.cells:
            return self._through(Place(record.cells[name]), written, node)
        raise node.error(f"{name:.60} is in none of the files; add the file that has it")

    def _methods(
        self, record: Record, path: Sequence[str], *, anywhere: bool = False
    ) -> tuple[list[Function], Type] | None:
        """Return the methods of a name, and their class. From inside, a virtual one is the object's own."""
        own = self.frame.owner
        virtual = own and own.record and self._is_virtual(path[-1])
        whole = self.building.get(record, record.type)
        start = whole if anywhere or not own or (virtual and not path[1:]) else own
        named = [x for x in self.lineage(start) if x.name == path[-2]][:1] if path[1:] else [start]
        for kind in (x for one in named for x in self.lineage(one) if x.name):
            scope = (*kind.record.scope, kind.name) if kind.record else (kind.name,)
            if found := self.program.find(Function, (*scope, path[-1])):
                from_a_base = (
                    record in self.seen_as_a_base if anywhere else own and kind.record is not own.record
                )
                if from_a_base and not path[1:]:
                    self._heed_the_signature(found, kind)
                return found, kind
        return None

    def _heed_the_signature(self, functions: Sequence[Function], kind: Type) -> None:
        """A method that differs from the virtual one of its name does not stand in for it."""

        def fits(x: Function, y: Function, base: Type) -> bool:
            ours, theirs = self.parameter_types(x, kind, x.node), self.parameter_types(y, base, y.node)
            return (x.is_const, len(ours)) == (y.is_const, len(theirs)) and all(map(_is_alike, ours, theirs))

        name = functions[0].name
        declared = (*self.program.prototypes.get(name, ()), *self.program.table[name])
        virtual = [
            (x, base)
            for base in list(self.lineage(kind))[1:]
            for x in declared
            if isinstance(x, Function)
            and x.scope[-1:] == (base.name,)
            and "virtual" in x.node.text.partition("(")[0]
        ]
        if virtual and not any(fits(x, *pair) for x in functions for pair in virtual):
            raise functions[0].node.error(
                f"{functions[0].title} differs from the virtual one at {virtual[0][0].node.place}, so it does not "
                "override it; that is not read"
            )

    def _is_virtual(self, name: str) -> bool:
        return any(
            "virtual" in x.node.text[: x.node.text.find(name)] or "override" in x.declarator.text
            for x in (*self.program.prototypes.get(name, ()), *self.program.table.get(name, ()))
            if isinstance(x, Function)
        )

    def _guessed(self, record: Record, name: str, count: int) -> tuple[list[Function], Type] | None:
        """Without the header, an object is of the one other class that has such a method."""
        methods = [
            x
            for x in self.program.table.get(name, ())
            if isinstance(x, Function) and len(x.parameters) == count
        ]
        methods = [x for x in methods if x.scope and x.scope != self.frame.scope]
        if record.type.name or len({x.scope for x in methods}) != 1:
            return None
        record.type = Type("open", methods[0].scope[-1])
        return methods, record.type

    def method(self, record: Record, name: str, arguments: Sequence[Place], node: Node) -> Place | None:
        if name not in self.program.table or not record.type.name:
            return None
        found = self._methods(record, (name,), anywhere=True)
        return found and self.invoke(*found, arguments, node, record)

    def defaults(self, function: Function) -> list[Node | None]:
        """A default may stand only where the function is first declared."""
        twins = [
            x
            for x in self.program.prototypes.get(function.name, ())
            if len(x.parameters) == len(function.parameters) and x.scope[-1:] == function.scope[-1:]
        ]
        rows = zip(function.parameters, *(x.parameters for x in twins), strict=True)
        return [next((x.value for x in row if x.value), None) for row in rows]

    def is_static(self, function: Function) -> bool:
        twins = (
            x for x in self.program.prototypes.get(function.name, ()) if x.scope[-1:] == function.scope[-1:]
        )
        return any(
            y.text == "static" for x in (function, *twins) for y in x.node.of_type("storage_class_specifier")
        )

    def frame_for(
        self, function: Function, owner: Type | None, this: Record | None, given: Sequence[Type | Value] = ()
    ) -> Frame:
        outer = [value for _, value in owner.arguments] if owner else []
        bound = self.bindings(
            function.templates[: len(outer)] if self._is_apart(function, owner) else (), outer
        )
        own = function.templates[len(bound) :]
        bound = dict(owner.arguments if owner else ()) | bound | self.bindings(own, given)
        return Frame(function.scope, function.node.file, this, owner, bound, function=function)

    def parameter_types(self, function: Function, owner: Type | None, node: Node) -> list[Type]:
        with self.within(self.frame_for(function, owner, None), node):
            return [self.declared(x.node, x.declarator) for x in function.parameters]

    def _is_apart(self, function: Function, owner: Type | None) -> bool:
        """Outside its class, a method names the class's template parameters again."""
        return bool(
            owner
            and function.special
            and function.templates
            and template_name(function.templates[0]) in function.special
        )

    def choose(
        self, functions: Sequence[Function], owner: Type | None, arguments: Sequence[Place], node: Node
    ) -> Function | None:
        def misfit(function: Function) -> int:
            kinds = self.parameter_types(function, owner, node)
            special = bool(function.special) and not function.templates
            meant = special and owner and self.may_be(function.special, [x for _, x in owner.arguments])
            return 5 * (special - 2 * bool(meant)) + sum(
                _misfit(x.cell.value, kind) + _by_width(x.cell.type, kind)
                for x, kind in zip(arguments, kinds, strict=False)
            )

        fitting = [
            x
            for x in functions
            if all(self.defaults(x)[len(arguments) :]) and len(arguments) <= len(x.parameters)
        ]
        if len(fitting) < 2:
            return next(iter(fitting), None)
        scores = list(map(misfit, fitting))
        best = [x for x, score in zip(fitting, scores, strict=True) if score == min(scores)]
        heads = {tuple(x.node["type"].text for x in one.parameters) for one in best}
        if twins := len(best) == 2 and sum(x.is_const for x in best) == 1:
            alike = best[0].node["body"].text == best[1].node["body"].text
            const = bool(not alike and self.frame.function and self.frame.function.is_const)
            best.sort(key=lambda x: x.is_const != const)
            if not alike:
                self.note(node, f"{best[0].name} is taken to be the one that is {'not ' * (not const)}const")
        if len(heads) > 1 or (best[1:] and not twins and best[0].node.text != best[1].node.text):
            raise node.error(
                f"{node.text:.40} may call {best[0].title} at {best[0].node.place} or that at {best[1].node.place}"
            )
        return best[0]

    def invoke(
        self,
        functions: Sequence[Function],
        owner: Type | None,
        arguments: Sequence[Place],
        node: Node,
        this: Record | None = None,
        given: Sequence[Type | Value] = (),
    ) -> Place:
        if (function := self.choose(functions, owner, arguments, node)) is None:
            raise node.error(f"no {functions[0].name} in the files takes {len(arguments)} arguments")
        with self.within(frame := self.frame_for(function, owner, this, given), node):
            frame.bound |= _lengths(function, arguments, frame.bound)
            self._bind(function, arguments, node)
            if this and len(arguments) < len(function.parameters):
                self._heed_the_defaults(function, this, node)
            if this and owner and function.name == owner.name:
                self._members(this, owner, function.node.of_type("field_initializer_list"), node)
                self.building[this] = owner
            declarator = function.node["declarator"]
            frame.returns = self.declared(
                function.node, declarator if declarator is not function.declarator else None
            )
            for trailing in function.declarator.of_type("trailing_return_type"):
                frame.returns = self.type_of(trailing.children[0])
            if (ending := self.execute(function.node["body"])).endswith(":"):
                raise function.node.error(f"goto {ending[:-1]} goes back or into a block, which is not read")
            if this and owner and function.name == owner.name:
                self.building.pop(this, None)
            if frame.doubt:
                return temporary(frame.doubt)
        return frame.result or temporary(Spoilt(function.node.error(f"{function.name} returns nothing")))

    def _heed_the_defaults(self, function: Function, this: Record, node: Node) -> None:
        """Those of a virtual method are by the class that the caller sees, which is not kept."""
        family = {x.name for x in self.lineage(this.type)}
        declared = (*self.program.table[function.name], *self.program.prototypes.get(function.name, ()))
        lists = {
            tuple(y.text for y in self.defaults(x) if y)
            for x in declared
            if isinstance(x, Function)
            and family & set(x.scope[-1:])
            and len(x.parameters) == len(function.parameters)
        }
        if len(lists - {()}) > 1 and self._is_virtual(function.name):
            raise node.error(
                f"{function.name} is virtual and has other defaults in a base class; give every argument"
            )

    def _bind(self, function: Function, arguments: Sequence[Place], node: Node) -> None:
        self.called[function] = None
        if function.declarator.is_broken or function.node.of_type("ERROR"):
            raise function.declarator.not_understood()
        for at, (parameter, default) in enumerate(
            zip(function.parameters, self.defaults(function), strict=True)
        ):
            kind = self.declared(parameter.node, parameter.declarator)
            place = arguments[at] if at < len(arguments) else self.place(default or node)
            if kind.kind == "array" and not (kind.name or kind.reference):
                kind = Type("pointer", target=kind.target)
            if (
                kind.kind == "open"
                and kind.bits == 64
                and at < len(arguments)
                and self._is_deduced(function, parameter)
            ):
                kind = kind._replace(name="auto")
            self.frame.blocks[0][parameter.name] = self.bound(kind, place, parameter.name, node)

    def _is_deduced(self, function: Function, parameter: Variable) -> bool:
        return not function.special and parameter.node["type"].text in map(template_name, function.templates)

    def bound(self, kind: Type, place: Place, name: str, node: Node) -> Place:
        """Return a variable that is a reference to `place`, or has a copy of its value."""
        held = place.cell
        if kind.reference:
            self.heed_the_class(held.value, kind)
        same = kind.kind not in ("real", "whole") or kind.kind == held.type.kind or not kind.constant
        if (
            kind.reference
            and same
            and not isinstance(held.value, Items)
            and (held.name or kind.kind != "real")
        ):
            if isinstance(held.value, Unset) and held.type.kind == "open" and kind.kind != "open":
                held.type = kind._replace(reference=False)
                held.value = (
                    self.converted(held.value._replace(type=held.type), held.type, node, held)
                    if kind.kind in ("record", "array")
                    else held.value._replace(type=held.type)
                )
            return place
        cell = Cell(kind._replace(reference=False), NOTHING, name, self.serial + 1)
        cell.value = self.converted(self.load(place), cell.type, node, cell)
        return Place(cell)

    def built(
        self, kind: Type, arguments: Sequence[Place], node: Node, path: Path = (), born: int | None = None
    ) -> Place:
        """Return T(arguments)."""
        path, born = path or (LOCAL, kind.name), self.serial + 1 if born is None else born
        values = [x.cell.value for x in arguments]
        if kind.reference and arguments:
            return arguments[0]
        if kind.name in ("vector", "Array") and values and not isinstance(values[0], Array | Items):
            array = self.made(kind, path, node, born=born)
            assert isinstance(array, Array)
            self.of_an_array(array, "assign", list(map(self.load, arguments)), node)
            return temporary(array, kind)
        constructors = kind.name and self.program.find(Function, (kind.name, kind.name))
        if kind.kind == "record" or constructors:
            record = Record(kind, path, zeroed=not arguments and not constructors, born=born)
            self.initialise(record, kind, arguments, node)
            return temporary(record, kind)
        if len(arguments) > 1:
            return temporary(
                Spoilt(
                    node.error(f"the type {kind.name:.40} is in none of the files; add the file that has it")
                )
            )
        return temporary(
            self.converted(self.load(arguments[0]) if arguments else Items(()), kind, node), kind
        )

    def initialise(self, record: Record, kind: Type, arguments: Sequence[Place], node: Node) -> None:
        constructors = self.program.find(Function, (kind.name, kind.name)) if kind.name else []
        source = arguments[0].cell.value if len(arguments) == 1 else None
        copies = isinstance(source, Record) and source.type.name == kind.name
        if copies:
            constructors = [
                x for x in constructors if x.parameters and kind.name in x.parameters[0].node.text
            ]
        if (arguments or not self.lessons.blank) and (
            function := self.choose(constructors, kind, arguments, node)
        ):
            self.invoke([function], kind, arguments, node, record)
        elif copies and isinstance(source, Record):
            record.path, record.zeroed = source.path, source.zeroed
            self.copied(source, record, node)
        elif arguments and (base := self._lender(kind)):
            self._members(record, kind, [], node, {base: arguments})
        elif arguments and not self._is_an_aggregate(kind, len(arguments)):
            raise node.error(
                f"no constructor of {kind.name or 'this type'} in the files takes {len(arguments)} arguments"
                + "; put each array in braces of its own" * self._is_an_aggregate(kind, 0)
            )
        else:
            self._members(record, kind, [], node)
            for name, argument in zip(kind.record.members if kind.record else (), arguments, strict=False):
                if (found := self.member_of(kind, name)) and found[1].reference:
                    record.cells[name] = self.bound(found[1], argument, name, node).cell
                    continue
                place, value = self.member(record, name, node), self.load(argument)
                whole = isinstance(place.cell.value, Record | Array) and not isinstance(
                    value, Items | Record | Array
                )
                if whole and (value != ZERO or arguments[1:]):
                    raise node.error(f"put {name} in braces of its own")
                self.store(place, Items(()) if whole else value, node)

    def _lender(self, kind: Type) -> str | None:
        """Return the base whose constructors a class takes over, by using A::A."""
        usings = kind.record.node["body"].of_type("using_declaration") if kind.record else ()
        names = {path_of(x.children[-1])[-1] for x in usings}
        return next((x.name for x in self.bases(kind) if x.name in names), None)

    def _is_an_aggregate(self, kind: Type, count: int) -> bool:
        """Say whether so many arguments are simply the first members."""
        declared = (*self.program.table.get(kind.name, ()), *self.program.prototypes.get(kind.name, ()))
        constructs = any(isinstance(x, Function) and x.scope[-1:] == (kind.name,) for x in declared)
        return bool(
            kind.record and count <= len(kind.record.members) and not (constructs or kind.record.bases)
        )

    def _members(
        self,
        record: Record,
        kind: Type,
        lists: list[Node],
        node: Node,
        handed: Mapping[str, Sequence[Place]] = {},
    ) -> None:
        """Give the bases and the members their first values, in the order in which they are declared."""
        said = {path_of(x.children[0])[-1]: x.children[-1] for one in lists for x in one.children}
        if kind.name in said:
            return self.initialise(record, kind, list(map(self.place, said[kind.name].children)), node)
        for base in self.bases(kind):
            written = said.pop(base.name).children if base.name in said else []
            self.initialise(
                record, base, handed.get(base.name) or self.ordering.each(self.place, written), node
            )
        members = kind.record.members if kind.record else {}
        for name in dict.fromkeys((*members, *said)):
            if name in self.define:
                continue
            if not (value := said.get(name) or members[name].value):
                if self.sharing.of_member(members[name], kind) and not self.is_a_reference(record, name):
                    self.member(record, name, node)
                continue
            found = self.member_of(kind, name)
            own = found[1] if found else OPEN
            if name not in said and self.lessons.blank and own.kind in ("real", "open") and not own.constant:
                continue
            frame = self.frame if name in said else self.frame_of(kind)
            frame.this = record
            with self.within(frame, node):
                record.cells[name] = self.started(own, value, (*record.path, name), record.born).cell
        return None

    def started(self, kind: Type, value: Node, path: Path, born: int) -> Place:
        """Return a variable or a member with its first value. If that is not understood, it must not be needed."""
        name = str(path[-1])
        if kind.reference:
            return self.bound(
                kind,
                self.place(
                    value.children[0] if value.type in ("argument_list", "initializer_list") else value
                ),
                name,
                value,
            )
        cell = Cell(kind, NOTHING, name, born)
        if value.type == "argument_list":
            made = self.built(kind, list(map(self.place, value.children)), value, path, born).cell.value
        elif isinstance(first := self.load(source := self.place(value)), Unset) and kind.kind == "pointer":
            made = self.converted(first._replace(type=kind), kind, value)
        elif kind.kind == "record" and isinstance(first, Whole | Number):  # F f = x
            made = self.built(kind, [source], value, path, born).cell.value
        else:
            made = self.converted(first, kind, value, cell)
        if kind.name == "auto" and not isinstance(made, Unset | Spoilt):
            cell.type = _type_like(made)
        self.put(Place(cell), made, value)
        return Place(cell)

    def variable(self, variable: Variable, path: Path, born: int) -> Place:
        kind, value, head = (
            self.declared(variable.node, variable.declarator),
            variable.value,
            variable.declarator,
        )
        if names_bound_by(head):
            raise head.error(f"{head.text:.60} is read only as a plain local")
        if head.type == "function_declarator":  # as the parser sees Filter f(fc, fs)
            names = [self.program.expression(x.text, x.file, x) for x in head["parameters"].children]
            return Place(
                Cell(
                    kind,
                    self.built(kind, list(map(self.place, names)), head, path, born).cell.value,
                    variable.name,
                    born,
                )
            )
        blank = (
            self.lessons.blank and kind.kind == "real" and not (born or kind.constant) and path[0] != LOCAL
        )
        if value is None or blank or (variable.name in self.define and not born):
            zeroed = not born and path[0] == LOCAL
            path = (
                path[1:]
                if zeroed or (path[0] == LOCAL and variable.name in self.define and not born)
                else path
            )
            return Place(
                Cell(
                    kind,
                    self.made(kind, path, head, zeroed=zeroed and not value, born=born),
                    variable.name,
                    born,
                )
            )
        return self.started(kind, value, path, born)

    def _of_new_expression(self, node: Node) -> Value:
        kind, written = self.type_of(node["type"]), node.get("arguments")
        self.serial += 1
        array = Array(kind, (f"heap{self.serial}",), fill=NOTHING if written else None)
        if sized := node.get("declarator"):
            array.size, array.indexed = self._count(self.value(sized["length"]), node), True
            self.on_time(array, node)
        else:
            place = self.built(
                kind, list(map(self.place, written.children if written else ())), node, array.path, 0
            )
            array.items, place.cell.born, place.cell.name = [place.cell], 0, "new"
        return Pointer(array)

    def _of_delete_expression(self, node: Node) -> Value:
        return ZERO


def _lengths(function: Function, arguments: Sequence[Place], bound: Mapping[str, object]) -> dict[str, Whole]:
    """Return the parameters of a template that the lengths of its arrays fix, as N in T (&a)[N]."""
    found = {}
    for parameter, (cell, *_) in zip(function.parameters, arguments, strict=False):
        size = len(cell.value.items) if isinstance(cell.value, Items) else getattr(cell.value, "size", None)
        for name in re.findall(r"[\[,](\w+)[\]>]", parameter.node.text):
            if isinstance(bound.get(name), Unset) and isinstance(size, int):
                found[name] = Whole(size, 64)
    return found


def _by_width(own: Type, wanted: Type) -> int:
    """A reference to a float fits a variable of its own width better than anything does, and any other worse."""
    return (wanted.reference and own.kind == wanted.kind == "real") * (1 if own.bits != wanted.bits else -1)


def _is_alike(a: Type, b: Type) -> bool:
    if "open" in (a.kind, b.kind):
        return True
    if a.target and b.target:
        return _is_alike(a.target, b.target)
    return (a.kind, a.bits, a.unsigned, a.reference) == (b.kind, b.bits, b.unsigned, b.reference)


def _type_like(value: Value) -> Type:
    if isinstance(value, Whole):
        return OPEN if value.loose else Type("whole", "", value.bits, value.unsigned)
    if isinstance(value, Number):
        return Type("whole" if value.whole else "real", bits=64)
    if isinstance(value, Pointer):
        return Type("pointer", target=OPEN)
    return value.type if isinstance(value, Record) else OPEN


def _misfit(value: Value, kind: Type) -> int:
    if isinstance(value, Record):
        return 0 if value.type.name == kind.name else 2 if kind.kind in ("record", "open") else 9
    if isinstance(value, Pointer | Array):
        return 0 if kind.kind in ("pointer", "array") else 9 - 5 * (kind.kind == "open")
    if isinstance(value, Whole | Number):
        own = "whole" if isinstance(value, Whole) or value.whole else "real"
        if kind.kind == own:
            return int(
                isinstance(value, Whole) and (value.bits, value.unsigned) != (kind.bits, kind.unsigned)
            )
        return {
            "open": int(own == "whole" or kind.bits != 64),
            "real": 2,
            "whole": 2,
            "truth": 3,
        }.get(kind.kind, 9)
    return 0
