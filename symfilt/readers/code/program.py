"""What the files declare: functions, classes, aliases, enums and variables, each found by its qualified name."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple, TypeVar

from symfilt.readers.code.preprocessor import Preprocessor, tokens_of
from symfilt.readers.code.tree import Node, parsed, type_names

Scope = tuple[str, ...]

_CLASSES = ("class_specifier", "struct_specifier", "union_specifier")
_INDENTED_INCLUDE = re.compile(r'^[ \t]+#[ \t]*include[ \t]*"(?:[^"\n]*/)?([^"/\n]+)"', re.MULTILINE)
_WRAPPERS = ("translation_unit", "declaration_list", "linkage_specification", "ERROR")


@dataclass(eq=False)
class Declared:
    name: str
    scope: Scope  # the namespaces and classes that it is in
    node: Node


@dataclass(eq=False)
class Variable(Declared):
    """`node` is its whole declaration."""

    declarator: Node
    value: Node | None

    @cached_property
    def words(self) -> set[str]:
        return {x.text for x in self.node.of_type("storage_class_specifier", "type_qualifier")}


class Alias(Variable):
    pass


@dataclass(eq=False)
class Enumerator(Declared):
    base: Node | None  # the last value that was given, and how far before
    distance: int


@dataclass(eq=False)
class Class(Declared):
    templates: Sequence[Node]
    members: dict[str, Variable] = field(default_factory=dict)

    @property
    def bases(self) -> list[Node]:
        clauses = self.node.of_type("base_class_clause")
        return [x for clause in clauses for x in clause.children if x.type != "access_specifier"]


@dataclass(eq=False)
class Function(Declared):
    declarator: Node
    templates: Sequence[Node]  # its own, and those of its class
    special: str  # the arguments of its class, as in Filter<Quaternion>::apply

    @cached_property
    def parameters(self) -> list[Variable]:
        listed = self.declarator["parameters"].of_type(
            "parameter_declaration", "optional_parameter_declaration"
        )
        return [
            Variable(
                name_of(x.get("declarator")), self.scope, x, x.get("declarator") or x, x.get("default_value")
            )
            for x in listed
            if x.text != "void"
        ]

    @property
    def is_const(self) -> bool:
        return any(x.text == "const" for x in self.declarator.of_type("type_qualifier"))

    @property
    def title(self) -> str:
        return f"{'::'.join((*self.scope[-1:], self.name))}({', '.join(x.name for x in self.parameters)})"


class Source(NamedTuple):
    name: str
    text: str


D = TypeVar("D", bound=Declared)


def inner(declarator: Node) -> Node | None:
    """Return what a declarator wraps."""
    wraps = declarator.type in ("reference_declarator", "parenthesized_declarator", "attributed_declarator")
    return declarator.get("declarator") or (declarator.children[0] if wraps and declarator.children else None)


def name_of(declarator: Node | None) -> str:
    while declarator and declarator.type.endswith(("declarator", "declaration")):
        declarator = inner(declarator)
    return declarator.text if declarator else ""


def names_bound_by(declarator: Node | None) -> list[str]:
    """Return a and b of auto &[a, b]."""
    while declarator and declarator.type != "structured_binding_declarator":
        declarator = inner(declarator)
    return [x.text for x in declarator.children] if declarator else []


def path_of(name: Node) -> Scope:
    """Return a::b<c>::d as a, b, d."""
    if name.type == "qualified_identifier":
        return (*(path_of(scope) if (scope := name.get("scope")) else ()), *path_of(name["name"]))
    if name.type == "nested_namespace_specifier":
        return tuple(name.text.split("::"))
    if name.type in ("dependent_type", "dependent_name"):
        return path_of(name.children[-1])
    return path_of(name["name"]) if name.type.startswith("template_") else (name.text,)


def declarators(node: Node) -> Iterator[tuple[Node, Node | None]]:
    """Yield each declarator of a declaration, and its first value."""
    for (name, part), (after, value) in zip(node.parts, [*node.parts[1:], (None, node)], strict=True):
        if name == "declarator" and part.type == "init_declarator":
            yield part["declarator"], part.get("value")
        elif name == "declarator":
            yield part, value if after == "default_value" else None


def _function_in(declarator: Node | None) -> Node | None:
    while declarator and declarator.type != "function_declarator":
        declarator = inner(declarator)
    return declarator if declarator and declarator["declarator"].type != "parenthesized_declarator" else None


class Program:
    def __init__(self, sources: Sequence[Source], define: Mapping[str, str]) -> None:
        self.table: dict[str, list[Declared]] = defaultdict(list)
        self.prototypes: dict[str, list[Function]] = defaultdict(list)
        self.classes: dict[Node, Class] = {}
        self.globals: list[Variable] = []  # in the order of the files
        self.specialised: dict[str, list[Node]] = defaultdict(
            list
        )  # the heads of such classes, which are not read
        self._expressions: dict[object, Node] = {}
        self._added: set[Node] = set()
        self.preprocessor = Preprocessor({"__cplusplus": "201703", **define})
        if all(source.name.endswith((".c", ".h")) and "::" not in source.text for source in sources):
            self.preprocessor.given = define
        for head in (head for head, body in define.items() if "(" in head or not body):
            self.preprocessor.define(head)
        inside = {name for x in sources for name in _INDENTED_INCLUDE.findall(x.text) if name != x.name}
        self.preprocessor.parts = {
            x.name: x.text for x in sources if x.name in inside and _is_a_fragment(x.text)
        }
        whole = (x for x in sources if x.name not in self.preprocessor.parts)
        headers_first = sorted(whole, key=lambda x: ".h" not in PurePath(x.name).suffix and "{" in x.text)
        files = [(x.name, self.preprocessor.expanded(x.text, x.name)) for x in headers_first]
        self._types = set[str]().union(*(type_names(tokens) for _, tokens in files))
        self.roots = [parsed(tokens, self._types, name) for name, tokens in files]
        for root in self.roots:
            self.add(root, (), ())

    def expression(self, text: str, file: str, at: Node | None = None) -> Node:
        """Return the tree of a value that the user gives, or that stands for a call `at` some place."""
        if (key := (text, file, at)) not in self._expressions:
            self._expressions[key] = self._expression(text, file, at)
        return self._expressions[key]

    def _expression(self, text: str, file: str, at: Node | None) -> Node:
        tokens = tokens_of(text) if at else self.preprocessor.expanded(text, file)
        whole = (*tokens_of("int f() { return"), *tokens, *tokens_of("; }"))
        root = parsed([x._replace(line=at.lines[0] if at else 1) for x in whole], self._types, file)
        found = [x for x in root.walk() if x.type == "return_statement"]
        if root.is_broken or len(found) != 1 or not found[0].children:
            raise root.error(f"{text!r:.60} is not an expression of C")
        return found[0].children[0]

    def find(self, kind: type[D], path: Scope, within: Scope = (), file: str = "") -> list[D]:
        """Return those of a name that are nearest to the scope `within`. A file's own come first."""

        def nearness(x: Declared) -> tuple[bool, int, bool]:
            outer = x.scope[: max(len(x.scope) - len(path) + 1, 0)]
            seen = outer == within[: len(outer)]
            return seen, len(outer) * seen, x.node.file == file

        qualifier = path[:-1]
        named = [x for x in self.table.get(path[-1], ()) if type(x) is kind]
        found = [x for x in named if not qualifier or _ends_alike(x.scope, qualifier)]
        if kind is Enumerator and not found:  # the name of a plain enum may be left out
            found = [x for x in named if _ends_alike(x.scope[:-1], qualifier)]
        best = max(map(nearness, found), default=None)
        return [x for x in found if nearness(x) == best]

    def add(self, node: Node, scope: Scope, templates: Sequence[Node], owner: Class | None = None) -> None:
        if node in self._added:
            return
        self._added.add(node)
        if node.type in _WRAPPERS or node.type == "field_declaration_list":
            for child in node.children:
                self.add(child, scope, templates if node.type == "ERROR" else (), owner)
        elif node.type == "namespace_definition":
            self.add(node["body"], (*scope, *(path_of(name) if (name := node.get("name")) else ())), ())
        elif node.type == "template_declaration":
            for child in node.children[1:]:
                self.add(child, scope, (*templates, *node.children[0].children), owner)
        elif node.type in _CLASSES and node.get("body"):
            self._add_class(node, scope, templates)
        elif node.type == "enum_specifier" and node.get("body"):
            self._add_enum(node, scope)
        elif node.type == "alias_declaration":
            self._keep(
                Alias(node["name"].text, scope, node["type"], node["type"].get("declarator") or node, None)
            )
        elif node.type in ("function_definition", "declaration", "field_declaration", "type_definition"):
            if kind := node.get("type"):
                self.add(kind, scope, templates)
            for declarator, value in declarators(node):
                self._add_declarator(node, declarator, value, scope, templates, owner)

    def _keep(self, declared: Declared) -> None:
        self.table[declared.name].append(declared)

    def _add_class(self, node: Node, scope: Scope, templates: Sequence[Node]) -> None:
        *outer, name = path_of(written) if (written := node.get("name")) else (f"struct at {node.place}",)
        if written and written.type == "template_type":
            self.specialised[name].append(written)
        elif node not in self.classes:
            self._keep(self.classes.setdefault(node, Class(name, (*scope, *outer), node, templates)))
            self.add(node["body"], (*scope, *outer, name), (), self.classes[node])

    def _add_enum(self, node: Node, scope: Scope) -> None:
        base, distance, name = None, 0, node.get("name")
        for item in node["body"].of_type("enumerator"):
            base, distance = (item["value"], 0) if item.get("value") else (base, distance)
            self._keep(
                Enumerator(
                    item["name"].text, (*scope, *(path_of(name) if name else ())), item, base, distance
                )
            )
            distance += 1
        if name:
            self._keep(Alias(name.text, scope, node, node, None))

    def _builds(self, node: Node, head: Node) -> bool:
        """Say whether what looks like a prototype is an object, as Filter f(fc, fs) is."""
        kinds = (x.get("type") for x in head["parameters"].children)
        names = [path_of(x)[-1] for x in kinds if x and x.type in ("type_identifier", "qualified_identifier")]
        known = (self.table.get(x, ()) for x in names if x not in self._types)
        return (
            node.type == "declaration"
            and bool(node.get("type"))
            and any(x and not any(isinstance(y, Class | Alias) for y in x) for x in known)
        )

    def _add_declarator(
        self,
        node: Node,
        declarator: Node,
        value: Node | None,
        scope: Scope,
        templates: Sequence[Node],
        owner: Class | None,
    ) -> None:
        if node.type == "type_definition":
            self._keep(Alias(name_of(declarator), scope, node, declarator, None))
        elif names := names_bound_by(declarator):
            for name in names:
                self._keep(Variable(name, scope, node, declarator, value))
        elif (head := _function_in(declarator)) and head.get("parameters") and not self._builds(node, head):
            *outer, name = path_of(written := head["declarator"])
            special = written.text.partition("<")[2].rpartition(">::")[0]
            function = Function(name, (*scope, *outer), node, head, templates, special)
            (self.table if node.get("body") else self.prototypes)[name].append(function)
        else:
            *outer, name = name_of(declarator).split("::")
            variable = Variable(
                name, (*scope, *(x.partition("<")[0] for x in outer)), node, declarator, value
            )
            if owner and "static" not in variable.words:
                owner.members[name] = variable
            else:
                self._keep(variable)
                self.globals.append(variable)


def _is_a_fragment(text: str) -> bool:
    """Say whether a file has statements outside any function."""
    root = parsed([x for x in tokens_of(text) if x.text != "\n"], set(), "")
    return bool(root.of_type("expression_statement", "if_statement")) and "#" not in root.text


def _ends_alike(scope: Scope, qualifier: Scope) -> bool:
    """The outer namespaces of either may be missing."""
    shared = min(len(scope), len(qualifier))
    return shared > 0 and scope[-shared:] == qualifier[-shared:]
