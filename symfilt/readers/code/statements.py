"""Statements. A loop over a block is followed as if the block had no end."""

import math
import re
from collections.abc import Callable
from functools import cached_property

from symfilt.readers.code.calls import Calls
from symfilt.readers.code.clock import Clock
from symfilt.readers.code.expressions import IS_ZERO, NAMES, bare
from symfilt.readers.code.joins import Join, locals_of
from symfilt.readers.code.limits import CodeError, NoValueError
from symfilt.readers.code.memory import LOCAL, temporary
from symfilt.readers.code.preprocessor import INCLUDED
from symfilt.readers.code.program import Variable, declarators, name_of, names_bound_by
from symfilt.readers.code.state import AgainError
from symfilt.readers.code.steady import Steady, steady
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import (
    INT,
    NOTHING,
    ONE,
    ZERO,
    Array,
    Cell,
    Items,
    Number,
    Place,
    Pointer,
    Record,
    Spoilt,
    Stretch,
    Test,
    Truth,
    Value,
    Whole,
    number,
)
from symfilt.syntax import to_text

_IDLE = ("using_declaration", "static_assert_declaration", "attribute_declaration")
_DECLARATIONS = (
    "type_definition",
    "alias_declaration",
    "struct_specifier",
    "enum_specifier",
    "class_specifier",
)
_LONG = 64
_IS_DENORMAL = re.compile(
    r"(?i)\(+\*\([\w ]+\*\)\(*&[\w.>()\[\]-]+&0x7f800000u?\)==0\)"  # by its bits
    r"|\((?:std::)?fpclassify\([\w.>\[\]-]+\)==FP_SUBNORMAL\)"
)
_EXITS = ("return_statement", "throw_statement", "goto_statement", "continue_statement", "break_statement")


def _listed(node: Node | None) -> list[Node]:
    if node and node.type in ("compound_statement", "else_clause"):
        return [x for child in node.children for x in _listed(child)]
    return [node] if node else []


class Machine(Calls):
    joined: int | None = None  # in the second call of run, how many loops over samples have been passed

    @cached_property
    def joins(self) -> list[Join]:
        return []

    @cached_property
    def restarted(self) -> dict[object, CodeError]:
        """The signals that are lost or changed between blocks."""
        return {}

    @cached_property
    def passes(self) -> list[Steady]:
        """One for each loop over samples."""
        return []

    @cached_property
    def counts(self) -> set[object]:
        """The symbols that bound those loops."""
        return set()

    def execute(self, node: Node) -> str:
        self.spend(node)
        if node.is_broken and node.type in (
            "expression_statement",
            "declaration",
            "return_statement",
            "ERROR",
        ):
            raise node.not_understood()
        if node.type in _DECLARATIONS:
            self.program.add(node, self.frame.scope, ())
        elif node.type not in _IDLE:
            if (work := getattr(self, f"_do_{node.type}", None)) is None or node.of_type("ERROR"):
                raise (node.of_type("ERROR") or [node])[0].not_understood()
            return work(node) or ""
        return ""

    def _do_compound_statement(self, node: Node) -> str:
        self.frame.blocks.append({})
        try:
            ending = self._in_turn(node.children)
            for name, (cell, *_) in reversed(list(self.frame.blocks[-1].items())):
                if isinstance(cell.value, Record) and cell.born and cell.name == name:
                    self.method(cell.value, f"~{cell.value.type.name}", [], node)
            return ending
        finally:
            self.frame.blocks.pop()

    def _in_turn(self, statements: list[Node]) -> str:
        ending = ""
        for statement in statements:
            if ending and statement.type == "labeled_statement" and f"{statement['label'].text}:" == ending:
                ending = ""
            if not ending and (ending := self.execute(statement)) and not ending.endswith(":"):
                break
        return ending

    def _do_labeled_statement(self, node: Node) -> str:
        return self._in_turn(node.children[1:])

    _do_else_clause = _do_compound_statement

    def _do_attributed_statement(self, node: Node) -> str:
        return self.execute(node.children[-1])

    def _do_goto_statement(self, node: Node) -> str:
        return f"{node['label'].text}:"

    def _do_break_statement(self, node: Node) -> str:
        return "break"

    def _do_continue_statement(self, node: Node) -> str:
        return "continue"

    def _do_throw_statement(self, node: Node) -> str:
        raise node.error("the code throws here", NoValueError)

    def _do_return_statement(self, node: Node) -> str:
        frame = self.frame
        for written in node.children:
            if frame.returns.reference:
                frame.result = self.place(written)
                continue
            value = self.converted(self.value(written), frame.returns, written)
            if self.clock.under and not isinstance(value, Whole | Pointer):
                self.clock.all_together = True
            if isinstance(value, Whole):
                value = value._replace(sources=value.sources | self.clock.under)
            frame.result = temporary(value, frame.returns)
        return "return"

    def _do_expression_statement(self, node: Node) -> None:
        for written in map(bare, node.children):
            if written.text == INCLUDED:
                raise node.error("an #include inside a function is not opened; give that file too")
            if written.text == "jassertfalse":
                raise node.error("this assertion fails", NoValueError)
            if written.type in NAMES and not any(written.text in block for block in self.frame.blocks):
                raise written.not_understood()
            if written.type == "call_expression":
                self.call(written, needed=False)
            elif not written.text.startswith(("std::cout<<", "std::cerr<<", "cout<<", "cerr<<")):
                self.value(written)

    def _do_declaration(self, node: Node) -> None:
        for declarator, value in (
            declarators(node) if not node.get("value") else [(node["declarator"], node["value"])]
        ):
            if value and names_bound_by(declarator) and not node.of_type("storage_class_specifier"):
                self.frame.blocks[-1] |= self._bound_by(node, declarator, self.place(value))
                continue
            variable = Variable(name := name_of(declarator), self.frame.scope, node, declarator, value)
            if "extern" in variable.words:
                continue
            if "static" not in variable.words:
                place = self.variable(variable, (LOCAL, name), self.serial + 1)
            elif (place := self.statics.get(key := (declarator, self.instance_of(self.frame.bound)))) is None:  # type: ignore[assignment]
                with self.timeless():
                    place = self.statics[key] = self.variable(variable, (LOCAL, name), 0)
                if isinstance(first := place.cell.value, Number) and first.taps:
                    self.note(node, "what is done only at the first sample is passed over")
            self.frame.blocks[-1][name] = place

    def _bound_by(self, node: Node, declarator: Node, source: Place) -> dict[str, Place]:
        """Return the one name that a declarator gives to `source`, or those that it gives to its parts."""
        name, names = name_of(declarator), names_bound_by(declarator)
        place = self.bound(self.declared(node, declarator), source, name, node)
        if not names:
            return {name: place}
        parts, whole = [], place.cell.value
        if isinstance(whole, Record) and whole.type.record and not whole.type.record.bases:
            parts = [self.member(self.record(place, node), x, node) for x in whole.type.record.members]
        elif isinstance(whole, Array) and whole.size == len(names):
            parts = [self.element(Pointer(whole, Whole(at)), node) for at in range(len(names))]
        if len(parts) != len(names):
            raise node.error(
                f"{declarator.text:.60} is read only for a plain struct or an array of the files"
            )
        return dict(zip(names, parts, strict=True))

    def _test(self, clause: Node) -> Value:
        """Return the value in the brackets of an if, a switch or a while."""
        for first in clause.of_type("init_statement"):
            self._in_turn(first.children)
        written = clause.get("value") or clause
        if written.is_broken:
            raise written.not_understood()
        if written.type != "declaration":
            return self.value(written)
        self._do_declaration(written)
        return self.load(self.frame.blocks[-1][name_of(written["declarator"])])

    def _do_if_statement(self, node: Node) -> str:
        clause, arms = node["condition"], (node.get("alternative"), node["consequence"])
        if _IS_DENORMAL.fullmatch(clause.text) and not arms[0] and self._only_flushes(arms[1], None, clause):
            self.note(node, "a guard against denormals is passed over")
            return ""
        test = self.condition(self._test(clause), bare(clause))
        if isinstance(test, Test):
            test = self.guarded(
                test, self._only_flushes(arms[not test.if_positive], arms[test.if_positive], clause), node
            )
        if isinstance(test, Truth):
            test = Whole(int(self.chosen(test.condition, bare(clause), *self._likely(node, *arms))))
        with self.decided_by(test):
            if isinstance(test, Whole):
                return self.execute(arm) if (arm := arms[test.value]) else ""
            endings = {self.execute(arm) for arm in arms if arm} - {""}
        assert isinstance(test, Spoilt)
        if endings - {"return"}:
            raise test.error
        self.frame.doubt = test if endings else self.frame.doubt  # all that follows depends on it
        return ""

    def _only_flushes(self, rare: Node | None, usual: Node | None, clause: Node) -> bool:
        """Say whether all that a test for tiny values does is to make such a value 0."""
        last = self.frame.function.node["body"].children[-1] if self.frame.function else clause

        def hands_back(statements: list[Node]) -> bool:
            return any(
                x.type == "return_statement" and x.children and bare(x.children[0]).text in clause.text
                for x in statements[:1]
            )

        if not rare:
            return hands_back(_listed(usual)) and bool(
                last.children and IS_ZERO.fullmatch(last.children[0].text)
            )
        texts = [x.text.removesuffix(";") for x in _listed(rare)]
        if (
            len(texts) == 1
            and texts[0].startswith("return")
            and IS_ZERO.fullmatch(texts[0][6:].strip() or "x")
        ):
            return hands_back(_listed(usual) or [last])
        zeroed = [text.split("=") for text in texts]
        return all(x[1:] and IS_ZERO.fullmatch(x[-1]) for x in zeroed) and any(
            name in clause.text for x in zeroed for name in x[:-1]
        )

    def _likely(self, node: Node, otherwise: Node | None, then: Node) -> tuple[bool, bool | None]:
        """Return the side to try first, and the side that only limits a value or gives up, if one does."""
        said = node["condition"].text

        def limits(arm: Node | None) -> bool:
            parts = [x.children[0] for x in _listed(arm) if x.type == "expression_statement" and x.children]
            sets = [x for x in parts if x.type == "assignment_expression" and x["operator"].text == "="]
            return len(_listed(arm)) < 3 and any(
                x["left"].text in said and x["left"].text not in x["right"].text for x in sets
            )

        def gives_up(arm: Node | None) -> bool:
            last = _listed(arm)[-1:]
            return any(x.type in _EXITS and len(list(x.walk())) < 5 for x in last) or any(
                "abort(" in x.text or "exit(" in x.text for x in last
            )

        function = self.frame.function.node if self.frame.function else node
        rest = len(otherwise.text) if otherwise else len(function.text.partition(node.text)[2])
        if limits(then) or (gives_up(then) and (len(then.text) < rest or len(_listed(then)) < 3)):
            return False, True
        if otherwise and (limits(otherwise) or (gives_up(otherwise) and rest < len(then.text))):
            return True, False
        return len(then.text) >= rest or not (otherwise or gives_up(then)), None

    def _do_switch_statement(self, node: Node) -> str:
        subject, cases = self.scalar(self._test(node["condition"]), node), node["body"].children
        if isinstance(subject, Spoilt):
            raise subject.error
        if any(case.type != "case_statement" for case in cases):
            raise node.not_understood()
        start = next((at for at, case in enumerate(cases) if not case.get("value")), len(cases))
        test: Value = ZERO
        for at, case in ((at, case) for at, case in enumerate(cases) if case.get("value")):
            test = self.condition(self.binary("==", subject, self.value(case["value"]), case), case)
            truth = self.truth(test.condition) if isinstance(test, Truth) else getattr(test, "value", None)
            if truth is None:
                name = to_text(subject.constant) if isinstance(subject, Number) else "it"
                labels = ", ".join(x["value"].text for x in cases if x.get("value"))
                raise node.error(
                    f"the switch on {bare(node['condition']).text:.40} is not fixed; "
                    f"define {name:.40} as one of {labels:.200}"
                )
            if truth:
                start = at
                break
        with self.decided_by(test):
            ending = self._in_turn([x for case in cases[start:] for name, x in case.parts if name != "value"])
        return ending if ending != "break" else ""

    def _do_for_statement(self, node: Node) -> str:
        self.frame.blocks.append({})
        try:
            if first := node.get("initializer"):
                self.execute(first) if first.type == "declaration" else self.value(first)
            return "" if self._cleared(node) else self._do_while_statement(node)
        finally:
            self.frame.blocks.pop()

    def _cleared(self, loop: Node) -> bool:
        """Carry out for (...; i < n; i++) a[i] = 0 at once, if it is that, and long."""
        test, update, body = loop.get("condition"), loop.get("update"), _listed(loop["body"])
        if self.clock.running or not (test and update and re.fullmatch(r"\w+<[\w.>-]+", test.text)):
            return False
        name = test["left"].text
        plain = (re.fullmatch(rf"[\w.>-]+\[{name}\]=[-\d.]+f?;", x.text) for x in body)
        if update.text not in (f"{name}++", f"++{name}") or not body or not all(plain):
            return False
        first, last = (self.constant(self.value(test[side])) for side in ("left", "right"))
        if first is None or last is None or last - first < _LONG:
            return False
        for one in (x.children[0] for x in body):
            start = self.moved(self.pointer(self.value(one["left"]["argument"]), one), Whole(first), 1, one)
            self.element(self.moved(start, Whole(last - first - 1), 1, one), one)
            value = self.value(one["right"])
            self.fill(start, last - first, NOTHING if value in (ZERO, number(0)) else value, one)
        self.store(self.place(test["left"]), Whole(last), loop)
        return True

    def _do_while_statement(self, node: Node) -> str:
        written, update = node.get("condition"), node.get("update")
        if any(x.is_broken for x in (written, update) if x):
            raise node.not_understood()

        def goes_on() -> Value:
            return self.condition(self._test(written), written) if written else ONE

        def once() -> str:
            if (ending := self.execute(node["body"])) in ("", "continue") and update:
                self.value(update)
            return ending

        return self._loop(node, goes_on, once)

    _do_do_statement = _do_while_statement

    def _do_for_range_loop(self, node: Node) -> str:
        over = self.value(node["right"])
        if isinstance(over, Items):
            over = Array(
                INT,
                ("list",),
                len(over.items),
                items=[temporary(x).cell for _, x in over.items],
                born=self.serial + 1,
            )
        array, at = self.pointer(over, node).array, Place(Cell(INT, ZERO, "at", self.serial + 1))
        array.indexed = True

        def once() -> str:
            item = self.element(Pointer(array, self.index(at.cell.value, node)), node)
            self.frame.blocks.append(self._bound_by(node, node["declarator"], item))
            try:
                return self.execute(node["body"])
            finally:
                self.frame.blocks.pop()
                self.store(at, self.binary("+", at.cell.value, ONE, node), node)

        size = self.of_an_array(array, "size", [], node)
        return self._loop(
            node, lambda: self.condition(self.binary("<", at.cell.value, size, node), node), once
        )

    def _loop(self, node: Node, goes_on: Callable[[], Value], once: Callable[[], str]) -> str:
        if node in self.lessons.blocks and not self.clock.running and self.trial is None:
            return self._over_a_block(node, goes_on, once)
        self.loops.append((node, count := 0))
        try:
            while True:
                test = ONE if node.type == "do_statement" and not count else goes_on()
                if isinstance(test, Truth) and not test.condition.free_symbols:
                    test = Whole(int(self.chosen(test.condition, node, True)))
                if not isinstance(test, Whole):
                    raise self._unbounded(node, test)
                self.clock.all_together |= bool(test.sources and count > 1)
                with self.decided_by(test):
                    if not test.value or (ending := once()) == "break":
                        return ""
                if ending not in ("", "continue"):
                    return ending
                self.loops[-1] = node, (count := count + 1)
        finally:
            self.loops.pop()

    def _unbounded(self, node: Node, test: Value) -> Exception:
        if isinstance(test, Spoilt):
            return test.error
        if not isinstance(test, Truth):
            return node.error("the signal decides how long this loop runs, which is not linear")
        if self.input and self.in_run and not (self.lessons.blocks and self.clock.running):
            self.lessons.blocks.add(node)
            return AgainError()
        return self._unknown_bound(node, {*test.condition.free_symbols, *self.counts})

    def _unknown_bound(self, node: Node, symbols: set[object]) -> CodeError:
        names = " or ".join(sorted(map(str, symbols)))
        return node.error(f"this loop needs a constant bound; give {names:.100} a value with define")

    def _join(self, node: Node) -> str:
        """In a second call, see what a loop over samples would start with, and pass over it."""
        if (at := self.joined or 0) >= len(self.joins) or self.joins[at].node is not node:
            raise node.error("the next block takes another way through the code")
        for cell, state, error in self.joins[at].faults(self.frame):
            if isinstance(state, Number):
                self.restarted |= {signal: error for signal, _ in state.taps}
            elif (at, cell.name) not in self.lessons.varying:
                self.lessons.varying[at, cell.name] = Spoilt(error)
                raise AgainError
        self.joined = at + 1
        return ""

    def _over_a_block(self, node: Node, goes_on: Callable[[], Value], once: Callable[[], str]) -> str:
        def step() -> None:
            compared, together = dict(clock.compared), clock.all_together
            test = goes_on()  # for its effects only
            clock.horizon, clock.compared, clock.all_together = math.inf, compared, together
            if isinstance(test, Truth):
                self.counts.update(test.condition.free_symbols)
            if once() not in ("", "continue"):
                raise node.error("this loop over the block ends early, so the code is not time-invariant")
            if self.has_learnt():
                raise AgainError

        if self.joined is not None:
            return self._join(node)
        if (test := node.get("condition")) and re.search(r"&&|\|\|", test.text):
            self.note(node, f"{bare(test).text:.60} is taken to hold for the whole block")
        self.varying = {name: x for (k, name), x in self.lessons.varying.items() if k == len(self.passes)}
        for name in (
            x.text for part in filter(None, [node.get("condition")]) for x in part.walk() if x.type in NAMES
        ):
            for cell in (block[name].cell for block in self.frame.blocks if name in block):
                if (
                    cell.type.kind == "whole" and cell.born
                ):  # a count of samples, which stops before it can wrap
                    cell.type = cell.type._replace(bits=max(cell.type.bits, 32))
        self.serial += 1
        outer, self.clock = self.clock, (clock := Clock(self.serial, running=True))
        loops, self.loops = self.loops, []
        try:
            self.passes.append(found := steady(step, clock, node))
        finally:
            self.clock, self.loops = outer, loops
        if not clock.moving:
            raise self._unknown_bound(node, self.counts)
        self.joins.append(join := Join(node, clock, locals_of(self.frame)))
        join.leave()
        moving = (x for x in found.writes if x.place.at.slope)  # of several channels, the first is kept
        for (_, array, at), value, _ in sorted(moving, key=lambda x: not x.place.at.value % x.place.at.slope):
            assert array
            if at.slope < 0 and array.size is None and isinstance(array.fill, Stretch):
                raise node.error("this loop goes backward in time")
            ring = Spoilt(node.error(f"{array.path[-1]} is used again after the block"))
            array.fill, array.items = (
                Stretch(value, at.value, at.slope) if at.counter and array.size is None else ring,
                [],
            )
        return ""
