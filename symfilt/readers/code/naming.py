"""The function that a user names, as "apply", "Filter::process" or "init(fs, 1000)"."""

import re
from contextlib import suppress
from difflib import get_close_matches
from pathlib import PurePath
from typing import NamedTuple

from symfilt.errors import SymfiltError
from symfilt.readers.code.calls import Calls
from symfilt.readers.code.limits import CodeError, LimitError
from symfilt.readers.code.memory import temporary
from symfilt.readers.code.preprocessor import tokens_of
from symfilt.readers.code.program import Class, Function
from symfilt.readers.code.values import Type, Unset

_CALL = re.compile(r"\s*((?:[\w:<>,. -]+::)?(?:operator\s*\(\s*\)|\w+))\s*(?:\((.*)\))?\s*", re.DOTALL)


class Call(NamedTuple):
    name: str
    arguments: tuple[str, ...] | None

    @classmethod
    def of(cls, text: object, what: str) -> "Call":
        if not (match := isinstance(text, str) and len(text) < 10_000 and _CALL.fullmatch(text)):
            raise SymfiltError(f'{what} must name a function, as in "Filter::process", got {text!r:.60}')
        if match[2] is None:
            return cls(match[1].replace(" ", ""), None)
        parts, depth = [""], 0
        for token in tokens_of(match[2]):
            depth += (token.text in "([{") - (token.text in ")]}")
            parts[-1:] = [parts[-1], ""] if token.text == "," and not depth else [f"{parts[-1]} {token.text}"]
        return cls(match[1].replace(" ", ""), tuple(part.strip() for part in parts if part))


def chosen_function(m: Calls, call: Call, *, runs: bool) -> tuple[Function, Type | None]:
    """Return a function and its class. Of overloads, run is that with the fewest arguments, and set-up the most."""
    if (call, runs) not in m.named_functions:
        m.named_functions[call, runs] = _chosen(m, call, runs)
    return m.named_functions[call, runs]


def class_named(m: Calls, call: Call) -> Type | None:
    """Return the class before the ::, which may only inherit the function."""
    outer = call.name.rpartition("::")[0]
    if not re.fullmatch(r"[\w:<>, ]+", outer):
        return None
    return m.named_type(m.program.expression(f"{outer}()", "define")["function"])


def _chosen(m: Calls, call: Call, runs: bool) -> tuple[Function, Type | None]:
    outer, _, name = call.name.rpartition("::")
    functions = [x for x in m.program.table.get(name, ()) if isinstance(x, Function)]
    in_a_file = [x for x in functions if outer in (PurePath(x.node.file).name, PurePath(x.node.file).stem)]
    owner = class_named(m, call)
    if owner and owner.record:
        found = (
            m.program.find(Function, (*x.record.scope, x.name, name)) for x in m.lineage(owner) if x.record
        )
        functions = next(filter(None, found), [])
    elif outer:
        functions = m.program.find(Function, (*re.sub("<.*>", "", outer).split("::"), name)) or in_a_file
    general = [x for x in functions if x.templates or not x.special] or functions
    fitting = [x for x in general if call.arguments is None or _takes(m, x, len(call.arguments))]
    if not fitting:
        raise LimitError(_missing(m, call, general))
    if not runs and m.running_class and not outer:
        fitting = [x for x in fitting if x.scope[-1:] and x.scope[-1] in m.running_class] or fitting
    free = [x for x in fitting if not x.scope]
    if len(homes := {(x.scope, x.node.file if not x.scope else "") for x in free or fitting}) > 1:
        names = sorted("::".join((*(scope[-1:] or [PurePath(file).stem]), name)) for scope, file in homes)
        raise LimitError(f"{name} may be {' or '.join(names):.300}; name one")
    fitting = _by_literals(m, free or fitting, call, owner)
    function = (min if runs else max)(fitting, key=lambda x: len(x.parameters) or (99 if runs else 0))
    if len(fitting) > 1:
        m.note(
            function.node,
            f"of the overloads of {name}, {function.title} is read; write the call to choose another",
        )
    return function, _class_of(m, function, owner)


def _by_literals(m: Calls, functions: list[Function], call: Call, owner: Type | None) -> list[Function]:
    """Return the overload that the numbers or the types in a written call pick, or else all of them."""
    if functions[1:] and call.arguments:
        types = [x.split()[0] for x in call.arguments if x.split()]  # as in go(float), or go(float x)
        if typed := [x for x in functions if [one.node["type"].text for one in x.parameters] == types]:
            return typed
        with suppress(CodeError):
            nodes = [m.program.expression(x, f"define {call.name}") for x in call.arguments]
            places = [temporary(m.value(x) if x.type == "number_literal" else Unset(())) for x in nodes]
            if found := m.choose(functions, _class_of(m, functions[0], owner), places, nodes[0]):
                return [found]
    return functions


def _takes(m: Calls, function: Function, count: int) -> bool:
    return count <= len(function.parameters) and all(m.defaults(function)[count:])


def _class_of(m: Calls, function: Function, named: Type | None) -> Type | None:
    if named and named.record:
        return next(x for x in m.lineage(named) if x.name == function.scope[-1])
    if function.scope and (classes := m.program.find(Class, function.scope)):
        return m.instance(classes[0], ())
    qualified = "::" in function.declarator["declarator"].text  # its header is missing
    return Type("open", function.scope[-1]) if qualified else None


def _missing(m: Calls, call: Call, others: list[Function]) -> str:
    name = call.name.rpartition("::")[2]
    if others:
        return f"{name} does not take {len(call.arguments or ())} arguments: it is {others[0].title}"
    if declared := m.program.prototypes.get(name):
        return f"{declared[0].node.place}: {name} is only declared here; add the file that has its body"
    every = {
        "::".join((*x.scope[-1:], x.name))
        for row in m.program.table.values()
        for x in row
        if isinstance(x, Function)
    }
    near = [x for x in sorted(every) if x.endswith(f"::{name}")] or get_close_matches(
        call.name, sorted(every), 3, 0.5
    )
    broken = next((x for root in m.program.roots for x in root.of_type("ERROR") if name in x.text), None)
    if broken:
        return str(broken.not_understood())
    remedy = (
        f"did you mean {' or '.join(near):.200}?"
        if near
        else f"they have {', '.join(sorted(every)) or 'none':.200}"
    )
    return f"the files have no function {call.name:.80}; {remedy}"
