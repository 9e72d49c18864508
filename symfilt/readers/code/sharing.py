"""Which objects must be built on time.

An object is built when it is first used, so that what the filter does not need is never read. That gives the same
object unless building it reads or writes a variable that other code can change. Names alone decide here, so the
answer errs towards yes.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

from symfilt.readers.code.program import Class, Declared, Function, Program, Variable
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import Type

_NAMES = ("identifier", "type_identifier", "field_identifier", "namespace_identifier")
_A_STATIC_LOCAL = "static"


class Sharing:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[str, bool] = {}

    def of_type(self, kind: Type) -> bool:
        """Say whether building an object of this type may touch a variable outside it."""
        if kind.kind == "array":
            return bool(kind.target and self.of_type(kind.target))
        return kind.kind == "record" and (
            self._any([kind.record.name if kind.record else kind.name])
            or any(self.of_type(x) for _, x in kind.arguments if isinstance(x, Type))
        )

    def of_member(self, member: Variable, owner: Type) -> bool:
        arguments = (x for _, x in owner.arguments if isinstance(x, Type))
        return self._any(self._needs(member)) or any(map(self.of_type, arguments))

    @cached_property
    def early_globals(self) -> list[Variable]:
        """The globals whose first value depends on when they are built, in the order of the files."""
        found = (x for x in self._program.globals if "extern" not in x.words or x.value)
        return [x for x in found if self._any(self._needs(x))]

    def _any(self, names: Iterable[str]) -> bool:
        waiting, seen = list(names), set[str]()
        while waiting:
            if (name := waiting.pop()) in seen or self._known.get(name) is False:
                continue
            declared = self._program.table.get(name, ())
            if name == _A_STATIC_LOCAL or any(map(_may_change, declared)):
                return True
            seen.add(name)
            waiting += (other for x in declared for other in self._needs(x))
        self._known |= dict.fromkeys(seen, False)
        return False

    def _needs(self, declared: Declared) -> Iterator[str]:
        if isinstance(declared, Class):
            yield from (name for x in declared.bases for name in _names_in(x))
            yield from (name for x in declared.members.values() for name in self._needs(x))
        elif isinstance(declared, Function):
            yield from _names_in(declared.node)
            statics = (x for x in declared.node["body"].walk() if x.type == "declaration")
            if any(x.text.startswith("static") and "const" not in x.text for x in statics):
                yield _A_STATIC_LOCAL
        elif isinstance(declared, Variable):
            kind = declared.node.get("type")
            if kind and (own := self._program.classes.get(kind)):
                yield own.name
            elif kind:
                yield from _names_in(kind)
            for part in filter(None, (declared.value, declared.declarator.get("parameters"))):
                yield from _names_in(part)


def _names_in(node: Node) -> set[str]:
    return {x.text for x in node.walk() if x.type in _NAMES}


def _may_change(x: Declared) -> bool:
    return type(x) is Variable and (not x.words & {"const", "constexpr"} or "*" in x.declarator.text)
