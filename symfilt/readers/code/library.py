"""Functions that the files call and do not have: those of C and C++, and the usual helpers of other headers."""

import re
from collections.abc import Callable, Sequence

import sympy as sp

from symfilt.algebra.expressions.trees import conjuncts, symbols_of
from symfilt.readers.code.arithmetic import as_number, not_linear, truncated
from symfilt.readers.code.expressions import Expressions, as_a_signal
from symfilt.readers.code.limits import CodeError, LimitError, NoValueError
from symfilt.readers.code.memory import temporary
from symfilt.readers.code.state import AgainError
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import (
    NOTHING,
    ONE,
    OPEN,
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
    Type,
    Unset,
    Value,
    Whole,
    is_a_signal,
    number,
)
from symfilt.syntax import arithmetic

_Formula = Callable[..., sp.Expr]
_MATH: dict[str, _Formula] = {
    **{
        f"{a}{x}{h}": getattr(sp, f"{a}{x}{h}")
        for a in ("", "a")
        for x in ("sin", "cos", "tan")
        for h in ("", "h")
    },
    **{"atan2": sp.atan2, "log": sp.log, "floor": sp.floor},
    **{"abs": sp.Abs, "fabs": sp.Abs, "labs": sp.Abs, "ceil": sp.ceiling, "pow": arithmetic.power},
    "sqrt": lambda x: arithmetic.power(x, sp.S.Half),
    "cbrt": lambda x: sp.sign(x) * arithmetic.power(abs(x), sp.Rational(1, 3)),
    "exp": arithmetic.exponential,
    "exp2": lambda x: arithmetic.power(sp.S(2), x),
    "exp10": lambda x: arithmetic.power(sp.S(10), x),
    "expm1": lambda x: arithmetic.exponential(x) - 1,
    "log1p": lambda x: sp.log(1 + x),
    "log2": lambda x: sp.log(x) / sp.log(2),
    "log10": lambda x: sp.log(x) / sp.log(10),
    "hypot": lambda x, y: sp.sqrt(x**2 + y**2),
    "trunc": lambda x: sp.sign(x) * sp.floor(abs(x)),
    "fmod": lambda x, y: x - y * sp.sign(x / y) * sp.floor(abs(x / y)),
    "copysign": lambda x, y: sp.Piecewise((-abs(x), y < 0), (abs(x), True)),
    **dict.fromkeys(("round", "lround"), lambda x: sp.sign(x) * sp.floor(abs(x) + sp.S.Half)),
}
# What other headers mean by these names, as C. Each use gives a warning.
_HELPERS = {
    r"sq|sqr|square": "a*a",
    r"(?:fast_?|arm_)?(sin|cos|tan|exp|pow)f?(?:_approx|_f32)?": "{}(a, b)",
    r"safe_sqrt": "sqrt(a)",
    r"radians|deg2rad|degreesToRadians": "a*M_PI/180",
    r"db_?(?:to|2)_?(?:lin(?:ear)?|gain|amp)|decibelsToGain": "pow(10, a/20.0)",
    r"gainWithLowerBound": "max(a, pow(10, b/20.0))",
    r"max|min": "{0}(a, b)",
    r"jlimit": "clamp(c, a, b)",
    r"constrain(?:f|_float|_value)?|f?clampf?|clip|limit": "clamp(a, b, c)",
    r"is_zero": "a == 0",
    r"is_positive": "a > 0",
    r"is_negative": "a < 0",
    r"is_equal|approximatelyEqual|exactlyEqual": "a == b",
    r"isPositiveAndBelow": "0 <= a && a < b",
    r"(?:px4_)?is_?finite": "isfinite(a)",
    r"(?:un)?likely|__builtin_expect|snapPointerToAlignment": "a",
}
_WITHOUT_EFFECT = re.compile(
    r"(?i)f?printf|f?puts|perror|fflush|free|unused|ignoreUnused|_mm_[gs]etcsr|_MM_SET_\w+_MODE|static_assert"
    r"|(?:\w+_)?(?:debug|dbg|log(?:_\w+)?|trace|warn|info|report|fail|err(?:or)?)|(?:\w+_)?(?:un)?lock"
)
_ASSERTS = re.compile(r"(?i)\w{0,12}assert(?:_param)?")
_DENORMALS = re.compile(r"(?i)denorm|snap_?to_?zero|flush_?to_?zero")
_AS_IN_STD = {
    "getData": "data",
    "getRawDataPointer": "data",
    "add": "push_back",
    "clearQuick": "clear",
    "ensureStorageAllocated": "reserve",
}
_CLASSES = {"isnan": False, "isinf": False, "isfinite": True, "isnormal": True}


def _listed(value: Value) -> list[Value]:
    return [x for _, x in value.items] if isinstance(value, Items) else [value]


class Library(Expressions):
    def outside(
        self,
        name: str,
        written: Sequence[Node],
        node: Node,
        given: Sequence[object],
        *,
        needed: bool,
    ) -> Value:
        """Return the value of a call. If that is not `needed` the call is for its effect, which must be known."""
        if _ASSERTS.fullmatch(name):
            return self._asserted(written, node)
        if name in ("abort", "exit", "terminate", "panic"):
            raise node.error("the code stops here", NoValueError)
        if not needed and _WITHOUT_EFFECT.fullmatch(name):
            for part in (x for one in written for x in one.walk()):
                if part.type in ("assignment_expression", "update_expression"):
                    self.value(part)
            return ZERO
        if (found := self._on_memory(name.removeprefix("__builtin_"), written, node)) is not None:
            return found
        values = self.ordering.each(self.value, written)
        if given and isinstance(kind := given[0], Type) and kind.kind in ("real", "whole"):  # max<int>(a, b)
            values = [self.converted(x, kind, node) for one in values for x in _listed(one)]
        for plain in dict.fromkeys((name.removeprefix("__builtin_"), re.sub("^__builtin_|[fl]$", "", name))):
            if needed and (found := self._on_numbers(plain, values, node)) is not None:
                return found
        if _DENORMALS.search(name) and len(values) < 2:
            self.note(node, f"{name}, a guard against denormals, is passed over")
            return values[0] if values else ZERO
        # As a statement, LIMIT(y, -1, 1) is a macro that writes y.
        if (needed or name.startswith("sincos")) and (found := self._helper(name, values, node)) is not None:
            return found
        unknown = node.error(
            f"{name:.60} is in none of the files; add the file that has it, or define it as a macro"
        )
        if not needed or any(isinstance(x, Pointer | Array | Record) for x in values):
            raise unknown
        if self.frame.this or self.in_run:
            self.note(
                node, f"the output does not need the value of {name:.60}, which is taken to change nothing"
            )
        return Spoilt(unknown)

    def _asserted(self, written: Sequence[Node], node: Node) -> Value:
        """What the author asserts of the parameters is assumed."""
        try:
            test = self.condition(self.value(written[0]), node) if written else ONE
        except LimitError:
            raise
        except CodeError:
            return ZERO
        truth = self.truth(test.condition) if isinstance(test, Truth) else test != ZERO
        if truth is False:
            raise node.error(f"{node.text:.80} fails", NoValueError)
        if truth is None and isinstance(test, Truth) and not self.frame.doubt:
            self.asserted += conjuncts(test.condition)
            self.assumed += conjuncts(test.condition)
        return ZERO

    def _helper(self, name: str, values: list[Value], node: Node) -> Value | None:
        if re.fullmatch(r"sincosf?(?:_approx)?", name) and len(values) == 3:
            if "_" in name:
                self.note(node, f"{name} is read as the exact sine and cosine")
            for function, target in zip(("sin", "cos"), values[1:], strict=True):
                self.store(
                    self.element(self.pointer(target, node), node),
                    self._on_numbers(function, values[:1], node) or ZERO,
                    node,
                )
            return ZERO
        if name in ("jmax", "jmin"):
            return self._on_numbers(name[1:], values, node)
        for pattern, meaning in _HELPERS.items():
            if match := re.fullmatch(pattern, name, re.IGNORECASE):
                meaning = meaning.format((match.groups() or [name[-3:]])[0].lower())
                meaning = meaning.replace(", b", "") if match.groups() and len(values) == 1 else meaning
                if set(re.findall(r"\b[abc]\b", meaning)) != set("abc"[: len(values)]) and meaning != "a":
                    return None
                if not re.match("(?i)m(ax|in)|.*finite|.*likely|snap", name):
                    self.note(node, f"{name} is in none of the files, and is read as {meaning}")
                frame = self.frame_like()
                frame.blocks = [dict(zip("abc", map(temporary, values), strict=False))]
                with self.within(frame, node):
                    return self.value(self.program.expression(meaning, node.file, node))
        return None

    def _on_numbers(self, name: str, values: list[Value], node: Node) -> Value | None:
        name = name.removeprefix("f") if name in ("fmin", "fmax") else name
        if name not in (*_MATH, *_CLASSES, "min", "max", "clamp", "fma", "move", "lerp") or not values:
            return None
        if name == "move":
            return values[0]
        listed = _listed(values[0]) if isinstance(values[0], Items) else values
        scalars = [as_a_signal(self.scalar(x, node)) for x in listed]
        if spoilt := next((x for x in scalars if isinstance(x, Spoilt)), None):
            return spoilt._replace(size_of=None)
        if name in ("fma", "lerp") and len(values) == 3:
            a, b, c = (
                scalars
                if name == "fma"
                else (scalars[2], self.binary("-", scalars[1], scalars[0], node), scalars[0])
            )
            return self.binary("+", self.binary("*", a, b, node), c, node)
        signal = next((x for x in scalars if isinstance(x, Number) and x.taps), None)
        if name in _CLASSES:
            usual = _CLASSES[name]
            return Test(usual, usual, signal.taps, name == "isnormal", node) if signal else Whole(int(usual))
        in_c = not node.file.endswith(("pp", "cc", "xx", "ino"))
        if in_c and node.text.startswith("abs(") and not getattr(scalars[0], "whole", True):
            self.note(node, "abs is read as in C++; in C it first cuts its argument to an integer")
        if signal:
            return not_linear(node)._replace(size_of=signal.taps if name in ("abs", "fabs") else None)
        if name in ("min", "max", "clamp"):
            return self._limited(name, scalars, node)  # type: ignore[arg-type]
        numbers = [as_number(x, self.clock) for x in scalars]  # type: ignore[arg-type]
        if name in ("floor", "ceil", "trunc"):
            self.heed_the_rounding(numbers[0].constant, node)
        try:
            result = arithmetic.shallow(arithmetic.finite(_MATH[name](*(x.constant for x in numbers))))
        except (TypeError, KeyError):
            raise node.not_understood() from None
        except arithmetic.RefusedError as error:
            raise node.error(f"{node.text:.60}: {error}", NoValueError) from None
        if result.has(sp.I) or (not symbols_of(result) and result.is_real is False):
            raise node.error(f"{node.text:.60} is not a real number", NoValueError)
        if name == "lround" or (name in ("abs", "labs") and numbers[0].whole):
            return number(result, whole=True) if symbols_of(result) else truncated(result, self.assumed)
        return number(result)

    def _limited(self, name: str, values: list[Whole | Number], node: Node) -> Value:
        """The value that is limited is the first, unless that is plainly the limit."""
        first, *limits = values
        for op, limit in zip(
            "<>" if name == "clamp" else ("<" if name == "max" else ">") * 9, limits, strict=False
        ):
            test = self.condition(self.binary(op, first, limit, node), node)
            if isinstance(test, Truth):
                a, b = (as_number(x, self.clock).constant for x in (first, limit))
                likely = name != "clamp" and (
                    not symbols_of(a) or (b.is_Symbol and a.is_Mul and len(symbols_of(a)) == 1)
                )
                test = Whole(int(self.chosen(test.condition, node, likely, not likely)))
            assert isinstance(test, Whole)
            self.clock.freeze(test)
            first = limit if test.value else first
        floats = not all(isinstance(x, Whole) or x.whole for x in values) or node.text.startswith(
            ("fm", "std::fm")
        )
        return as_number(first, self.clock)._replace(whole=False) if floats else first

    def _on_memory(self, name: str, written: Sequence[Node], node: Node) -> Value | None:
        count = len(written)
        if name in ("malloc", "calloc") and count:
            self.serial += 1
            return Pointer(Array(OPEN, (f"heap{self.serial}",), fill=NOTHING if name == "calloc" else None))
        if name in ("swap", "exchange") and count == 2:
            a, b = map(self.place, written)
            old, new = self.converted(self.load(a), a.cell.type, node), self.load(b)
            self.assign(a, new, written[0])
            if name == "swap":
                self.assign(b, old, written[1])
            return old
        if name in ("begin", "end", "size", "data") and count == 1:
            return self.of_an_array(self.pointer(self.value(written[0]), node).array, name, [], node)
        known = {"memset": 3, "bzero": 2, "zeromem": 2, "memcpy": 3, "memmove": 3, "fill": 3, "fill_n": 3}
        if (known | {"copy": 3, "copy_n": 3, "copy_backward": 3}).get(name) != count:
            return None
        self.unit = OPEN
        values = list(map(self.value, written))
        first = self.pointer(values[0], node)
        if name in ("fill", "copy", "copy_backward"):
            values[1] = self.binary("-", values[1], first, node)
        if name.startswith("fill"):
            self.fill(first, self._count(values[1], node), values[2], node)
        elif name.startswith("copy"):
            target, length = self.pointer(values[2], node), self._count(values[1], node)
            self._copy(
                self.moved(target, Whole(length or 0), -1, node) if "back" in name else target,
                first,
                length,
                node,
            )
        elif name in ("memcpy", "memmove"):
            source = self.pointer(values[1], node)
            self._copy(first, source, self._elements(first, values[2], written[2]), node)
        elif name == "memset" and self.constant(values[1]) != 0:
            raise node.error("memset is read only when it writes zeros")
        else:
            self.fill(first, self._elements(first, values[-1], written[-1]), NOTHING, node)
        return first

    def _count(self, value: Value, node: Node) -> int | None:
        return self.constant(self.scalar(value, node))

    def _elements(self, pointer: Pointer, size: Value, written: Node) -> int | None:
        """Return how many elements some bytes are, or None for all that there are."""
        total, unit = self._count(size, written), self.unit
        while unit.kind == "array":
            unit = unit.target or OPEN
        one = self.bytes_of(pointer.array.element) or (
            pointer.array.element.kind == "open" and self.bytes_of(unit)
        )
        if total is None or (not one and written.type == "sizeof_expression"):
            return None
        if not one or total % one:
            raise written.error(f"{written.text:.60} is not known to be a whole number of elements")
        return total // one

    def fill(self, pointer: Pointer, count: int | None, value: Value, node: Node) -> None:
        array, start = pointer.array, self.index(pointer.offset, node).value
        if count is None and (start or is_a_signal(value)):
            raise node.error(f"how much {node.text:.60} writes is not known; fix that with define")
        if (
            not start
            and not is_a_signal(value)
            and (count is None or count == array.size or count > len(array.items))
        ):
            whole = count is None or count == array.size
            if whole or value is NOTHING:
                zero = value is NOTHING or value in (ZERO, number(0))
                array.items = [x if isinstance(x, Cell) else None for x in array.items]
                if whole:
                    array.fill = NOTHING if zero else self.converted(value, array.element, node)
                else:
                    array.reach(count or 0)
                    array.items = [
                        x
                        or Stretch(
                            self.converted(NOTHING, array.element, node)
                            if array.element.kind == "real"
                            else NOTHING,
                            0,
                            1,
                        )
                        for x in array.items
                    ]
                for at in (at for at, x in enumerate(array.items) if isinstance(x, Cell)):
                    self._set(self.element(Pointer(array, Whole(at)), node), value, node)
                return
        for at in range(count or 0):
            self._set(self.element(self.moved(pointer, Whole(at), 1, node), node), value, node)

    def _set(self, place: Place, value: Value, node: Node) -> None:
        self.spend(node)
        if value is NOTHING and isinstance(old := place.cell.value, Record):
            old.zeroed = True
            for cell in old.cells.values():
                self._set(Place(cell), NOTHING, node)
        elif value is NOTHING and isinstance(old := place.cell.value, Array):
            self.fill(Pointer(old), None, NOTHING, node)
        else:
            self.store(place, value, node)
            place.cell.value = (
                NOTHING
                if value is NOTHING and place.cell.type.kind == "open" and not self.frame.doubt
                else place.cell.value
            )

    def _copy(self, target: Pointer, source: Pointer, count: int | None, node: Node) -> None:
        if count is None and source.array is self.input and not self.lessons.blocks:
            self.lessons.blocks.add(node)
            raise AgainError
        if (
            count is None
            and isinstance(source.array.fill, Stretch)
            and target.offset == source.offset == ZERO
        ):
            target.array.fill, target.array.items = source.array.fill, []  # a whole block
            return
        count = (
            source.array.size
            if count is None and source.offset == ZERO and "*" not in node.text.rpartition("sizeof")[2][2:]
            else count
        )
        if count is None and not (source.array.indexed or target.array.indexed):
            count = 1
        if count is None:
            raise node.error(f"how much {node.text:.60} copies is not known; fix that with define")
        self.spend(node, count)
        source.array.indexed |= count > 1
        values = [
            self.load(self.element(self.moved(source, Whole(at), 1, node), node)) for at in range(count)
        ]
        for at, value in enumerate(values):
            self.store(self.element(self.moved(target, Whole(at), 1, node), node), value, node)

    def _extend(self, array: Array, kept: int, value: Value, node: Node) -> None:
        """Give a value to the elements from `kept` on, and leave those before as they are."""
        if array.size is None:
            raise node.error(f"how long {node.text:.60} makes it is not known; fix that with define")
        self.spend(node, kept := min(kept, array.size))
        for at in range(kept):
            self.element(Pointer(array, Whole(at)), node)
        array.fill = value if value is NOTHING else self.converted(value, array.element, node)

    def of_an_array(self, array: Array, name: str, values: list[Value], node: Node) -> Value:
        """Return what a method of a std::vector or the like gives."""
        name = _AS_IN_STD.get(name, name)
        unknown = f"{array.path[-1]}_size"
        length = self.constant(Unset((unknown,))) if array.size is None else array.size
        size = (
            number(sp.Symbol(unknown, real=True), whole=True) if length is None else Whole(length, 64, True)
        )
        if name in ("data", "begin", "cbegin", "get", "size") and not values:
            return size if name == "size" else Pointer(array)
        if name in ("end", "cend") and not values:
            return Pointer(array, size._replace(unsigned=False) if isinstance(size, Whole) else size)
        if name in ("resize", "assign", "malloc", "calloc") and values:
            kept = (array.size or len(array.items)) * (name == "resize")
            array.size, value = self._count(values[0], node), values[1] if values[1:] else NOTHING
            del array.items[array.size if array.size is not None else len(array.items) :]
            if not kept:
                self.fill(Pointer(array), array.size, value, node)
            elif value != array.fill:
                self._extend(array, kept, value, node)
            self.on_time(array, node)
        elif name == "fill" and len(values) == 1:
            self.fill(Pointer(array), array.size, values[0], node)
        elif name == "clear":
            self.fill(Pointer(array), None, NOTHING, node)
            array.size = array.size if values else 0
        elif name in ("push_back", "emplace_back") and len(values) == 1 and not self.in_run:
            array.size = (array.size or 0) + 1
            self.store(self.element(Pointer(array, Whole(array.size - 1)), node), values[0], node)
        elif name not in ("reserve", "shrink_to_fit"):
            raise node.error(f"{name:.40} is not a method that is known; add the file that has it")
        return ZERO
