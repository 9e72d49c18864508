"""The types that declarations name. One from a missing header is open: its use tells what it is."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from symfilt.readers.code.program import Alias, Class, D, Scope, Variable, inner, name_of, path_of
from symfilt.readers.code.state import Frame, State
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import INT, OPEN, REAL, Number, Type, Unset, Value, Whole

AUTO = Type("open", "auto")
_SAMPLE = Type("open", bits=64)  # a template's own type, which is a float if it is a number at all
_SIZED = re.compile(r"(?:(u|U)?(?:int|Int|INT)(?:_fast|_least)?|(u)|[siq])(7|8|15|16|31|32|63|64)(?:_t)?")
_UNSIZED = {
    "size_t": (64, True),
    "uintptr_t": (64, True),
    "uint": (32, True),
    "UINT": (32, True),
    "byte": (8, True),
}
_UNSIZED |= dict.fromkeys(("ptrdiff_t", "ssize_t", "intptr_t"), (64, False))
_FLOATS = re.compile(r"(?:[fF]loat(?:32|64)?(?:_t)?|double(?:_t)?|f32|f64)")
_POINTERS = ("unique_ptr", "shared_ptr", "span", "ReferenceCountedObjectPtr")
_HELD = ("array", "vector", "valarray", "HeapBlock", "Array")


def template_name(parameter: Node) -> str:
    named = parameter.get("declarator") or parameter.get("name") or next(iter(parameter.children), None)
    return name_of(named)


class Types(State):
    def type_of(self, node: Node) -> Type:
        """Return the type of a specifier, or of a whole type as a cast has it."""
        if node.type == "type_descriptor":
            return self.declared(node, node.get("declarator"))
        if node.type in ("primitive_type", "sized_type_specifier"):
            return _primitive(node.text) or OPEN
        if node.type == "enum_specifier":
            return INT
        if node.type == "placeholder_type_specifier":
            if node.text != "auto":
                raise node.error(f"{node.text:.60} is not read; name the type")
            return AUTO
        if node.type == "decltype":
            if not re.fullmatch(r"decltype\([\w.>-]+\)", node.text):
                raise node.error(f"{node.text:.60} is not read; name the type")
            return self.place(node.children[0]).cell.type
        if node.type.endswith("_specifier"):
            if node.get("body"):
                self.program.add(node, self.frame.scope, ())
            found = (
                [self.program.classes[node]]
                if node in self.program.classes
                else self._find(Class, path_of(node["name"]))
            )
            return self.instance(found[0], ()) if found else Type("open", node["name"].text)
        return self.named_type(node) or Type("open", path_of(node)[-1])

    def _find(self, kind: type[D], path: Scope) -> list[D]:
        return self.program.find(kind, path, self.frame.scope, self.frame.file)

    def qualified(self, node: Node) -> Scope:
        """Return a name's path, with the class that an alias or a template's parameter stands for."""
        path = path_of(node)
        for outer in (self._plain_type(path[:-1], (), node),) if path[1:] else ():
            if outer and outer.record:
                return (*outer.record.scope, outer.record.name, path[-1])
            if outer and outer.kind == "whole" and outer.name:
                return outer.name, path[-1]
        return path

    def named_type(self, node: Node) -> Type | None:
        last = node
        while last.type in ("qualified_identifier", "dependent_type", "dependent_name"):
            last = last.get("name") or last.children[-1]
        return self._plain_type(self.qualified(node), self.template_arguments(last), node)

    def template_arguments(self, node: Node) -> list[Type | Value]:
        found: list[Type | Value] = []
        for part in node["arguments"].children if node.type.startswith("template_") else ():
            name = part.get("type") if part.type == "type_descriptor" else None
            is_a_type = name and (
                name.type not in ("type_identifier", "qualified_identifier") or self.named_type(name)
            )
            known = is_a_type or (name and not found and not self.is_a_variable(name))
            found.append(self.type_of(part) if known else self.value(name or part))
        return found

    def is_a_variable(self, name: Node) -> bool:
        path, frame = path_of(name), self.frame
        local = path[0] in {*frame.bound, *self.define} or any(path[0] in block for block in frame.blocks)
        return local or any(type(x) not in (Alias, Class) for x in self.program.table.get(path[-1], ()))

    def _plain_type(self, path: Scope, arguments: Sequence[Type | Value], node: Node) -> Type | None:
        name = path[-1]
        if len(path) == 1 and name in self.frame.bound:
            return bound if isinstance(bound := self.frame.bound[name], Type) else None
        for alias in self._find(Alias, path)[:1]:
            with self.within(Frame(alias.scope, alias.node.file, bound=self.frame.bound), node):
                if alias.node.type == "enum_specifier":
                    return INT._replace(name=name)
                kind = self.declared(alias.node, alias.declarator)
            return kind._replace(name=kind.name or name) if kind.kind == "open" else kind
        for found in self._find(Class, path)[:1]:
            own = self.frame.owner
            return own if own and own.record is found and not arguments else self.instance(found, arguments)
        if name == "reference_wrapper":
            raise node.error("a reference_wrapper is not read; use a reference or a pointer")
        if arguments and isinstance(first := arguments[0], Type) and name in (*_HELD, *_POINTERS, "atomic"):
            size = (
                self.constant(last)
                if name == "array" and not isinstance(last := arguments[-1], Type)
                else None
            )
            return (
                first
                if name == "atomic"
                else Type("array" if name in _HELD else "pointer", name, target=first, size=size)
            )
        return _primitive(name) or (self._given_type(name, node) if len(path) == 1 else None)

    def _given_type(self, name: str, node: Node) -> Type | None:
        given = self.define.get(name, "")
        named = given.isidentifier() and given != name
        if kind := self._plain_type((given,), (), node) if named else _primitive(given):
            self.consulted.add(name)
        return kind

    def instance(self, of: Class, arguments: Sequence[Type | Value]) -> Type:
        for head in self.program.specialised.get(of.name, ()):
            if self.may_be(head["arguments"].text[1:-1], arguments):
                raise head.error(f"{head.text:.60} is a specialisation, which is not read")
        return Type(
            "record", of.name, record=of, arguments=tuple(self.bindings(of.templates, arguments).items())
        )

    def may_be(self, written: str, arguments: Sequence[Type | Value]) -> bool:
        """Say whether the arguments of a template may be those that a specialisation is written for."""

        def fits(text: str, x: Type | Value) -> bool:
            if isinstance(x, Whole):
                number = {"false": "0", "true": "1"}.get(text, text)
                return not number.isdecimal() or int(number) == x.value
            if not isinstance(x, Type) or x.kind == "open":
                return False
            plain = _primitive(text)
            return plain[:4] == x[:4] if plain else text == x.name or len(text) == 1

        return bool(arguments) and all(map(fits, written.split(","), arguments))

    def instance_of(self, bound: Mapping[str, Type | Value]) -> str:
        """Each instance of a template has statics of its own."""
        return str(
            [
                x[:4] if isinstance(x, Type) else x[:1] if isinstance(x, tuple) else id(x)
                for x in bound.values()
            ]
        )

    def bindings(self, parameters: Sequence[Node], given: Sequence[Type | Value]) -> dict[str, Type | Value]:
        """What a template is not given is the user's to define, or has its default, or stays open."""
        found: dict[str, Type | Value] = {}
        for at, parameter in enumerate(parameters):
            name, default = (
                template_name(parameter),
                parameter.get("default_type") or parameter.get("default_value"),
            )
            if at < len(given):
                found[name] = given[at]
            elif "type_parameter" in parameter.type:
                found[name] = self._given_type(name, parameter) or (
                    self.type_of(default) if default else _SAMPLE
                )
            else:
                found[name] = (
                    self.value(default) if default and name not in self.define else Unset((name,), INT)
                )
        return found

    def declared(self, declaration: Node, declarator: Node | None) -> Type:
        """Return the type that a declarator makes of its declaration's."""
        kind = self.type_of(written) if (written := declaration.get("type")) else OPEN
        if any(x.text in ("const", "constexpr") for x in declaration.of_type("type_qualifier")):
            kind = kind._replace(constant=True)
        while declarator and declarator.type.endswith("declarator"):
            if "pointer" in declarator.type:
                kind = Type("pointer", target=kind)
            elif "reference" in declarator.type:
                kind = kind._replace(reference=True)
            elif "array" in declarator.type:
                size = self.value(written) if (written := declarator.get("size")) else None
                kind = Type("array", target=kind, size=self.constant(size))
            elif (
                "function" in declarator.type and declarator["declarator"].type == "parenthesized_declarator"
            ):
                return OPEN
            declarator = inner(declarator)
        return kind

    def constant(self, value: Value | None) -> int | None:
        """Return a whole number that is known."""
        if isinstance(value, Unset) and (name := str(value.path[-1])) in self.define:
            self.consulted.add(name)
            value = self.value(self.program.expression(self.define[name], f"define {name}"))
        if isinstance(value, Number) and not value.taps and value.constant.is_Integer:
            return int(value.constant)
        return self.clock.freeze(value) if isinstance(value, Whole) else None

    def frame_of(self, kind: Type) -> Frame:
        assert kind.record
        return Frame(
            (*kind.record.scope, kind.record.name), kind.record.node.file, None, kind, dict(kind.arguments)
        )

    def bases(self, kind: Type) -> list[Type]:
        if not kind.record or not kind.record.bases:
            return []
        with self.within(self.frame_of(kind), kind.record.node):
            return [self.type_of(base) for base in kind.record.bases]

    def lineage(self, kind: Type, depth: int = 0) -> Iterator[Type]:
        """Yield a class, and those that it is derived from."""
        yield kind
        for base in self.bases(kind) if depth < 8 else ():
            yield from self.lineage(base, depth + 1)

    @cached_property
    def _single(self) -> set[tuple[Class, str]]:
        return set()

    def heed_twins(self, kind: Type, name: str) -> None:
        """An object has one cell for each name, so two members must not share one."""
        if kind.record and kind.record.bases and (kind.record, name) not in self._single:
            owners = [x.record for x in self.lineage(kind) if x.record and name in x.record.members]
            if owners[1:]:
                raise (
                    owners[0]
                    .members[name]
                    .node.error(
                        f"{kind.name} has two members called {name}, through its base classes; that is not read"
                    )
                )
            self._single.add((kind.record, name))

    def member_of(self, kind: Type, name: str) -> tuple[Variable, Type] | None:
        """Return a member's declaration, and its type."""
        for owner in self.lineage(kind):
            if owner.record and (member := owner.record.members.get(name)):
                if owner.record.node.type == "union_specifier" or member.node.of_type("bitfield_clause")[1:]:
                    raise member.node.error(
                        f"{name} is in a union, whose members share their bits; that is not read"
                    )
                with self.within(self.frame_of(owner), member.node):
                    found = self.declared(member.node, member.declarator)
                    for width in member.node.of_type("bitfield_clause") if found.kind == "whole" else ():
                        found = found._replace(
                            bits=self.constant(self.value(width.children[0])) or found.bits
                        )
                    return member, found
        return None


def _primitive(text: str) -> Type | None:
    words = text.split()
    if sized := _SIZED.fullmatch(text):
        return Type("whole", bits=-(-int(sized[3]) // 8) * 8, unsigned=bool(sized[1] or sized[2]))
    if text in _UNSIZED:
        return Type("whole", "", *_UNSIZED[text])
    if _FLOATS.fullmatch(text) or "double" in words:
        return REAL._replace(bits=64 if "double" in text or "64" in text else 32)
    if words and set(words) <= {"unsigned", "signed", "char", "short", "int", "long"}:
        bits = 8 if "char" in words else 16 if "short" in words else 64 if "long" in words else 32
        return Type("whole", "", bits, "unsigned" in words)
    return Type("truth", bits=8) if text == "bool" else None
