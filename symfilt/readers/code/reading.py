"""`DigitalFilter.from_code`: files in, stages and assumptions out."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import sympy as sp

from symfilt.algebra import effort
from symfilt.algebra.expressions.trees import symbols_of
from symfilt.algebra.reals.signs import holds
from symfilt.errors import ReadingWarning, SymfiltError, unless_sympy_fails, warn
from symfilt.filters.stage import Stage
from symfilt.readers.code.limits import MOST_CHARACTERS, CodeError
from symfilt.readers.code.naming import Call
from symfilt.readers.code.paths import Outcome, Reader
from symfilt.readers.code.program import Program, Source
from symfilt.readers.code.state import Lessons
from symfilt.readers.code.trial import check_blocks
from symfilt.sources import is_code
from symfilt.syntax import to_relations, to_text
from symfilt.syntax.documents.files import text_of

Code: TypeAlias = str | PathLike[str]

_NAME = re.compile(r"[A-Za-z_]\w*(?:\([\w\s,.]*\))?")


def read_code(
    source: Code | Iterable[Code],
    run: str,
    setup: str | Iterable[str],
    output: str | None,
    define: Mapping[str, object] | None,
    assume: object,
) -> tuple[Sequence[Stage], list[sp.Basic]]:
    """Return the stages of the filter that `run` computes, and the conditions under which it does."""
    several = isinstance(setup, Iterable) and not isinstance(setup, str)
    calls = [Call.of(x, "setup") for x in (setup if several else [setup] * (setup is not None))]
    if not isinstance(output, str | None):
        raise SymfiltError(f"output must name a variable, got {output!r:.60}")
    given, sources = _definitions(define), _sources(source)
    try:
        reader = Reader(
            Program(sources, given), calls, Call.of(run, "run"), output, given, to_relations(assume, "assume")
        )
        found = unless_sympy_fails(lambda: _read(reader), None)
    except RecursionError:
        raise SymfiltError("the code is nested too deep to work with") from None
    except CodeError as error:
        raise SymfiltError(str(error)) from None
    if found is None:
        raise SymfiltError("a coefficient of this code has no value that can be worked out")
    conditions = _conditions(found)
    for note in (*found.machine.notes, *_untold(found, reader)):
        warn(note, ReadingWarning)
    return found.stages, conditions


def _read(reader: Reader) -> Outcome:
    found = reader.best()
    if not found.order and not found.error and not found.symbols:  # its members still have their idle values
        blank = Reader(
            reader.program,
            reader.setup,
            reader.run,
            reader.output,
            reader.define,
            reader.assumed,
            Lessons(blank=True),
        )
        if (other := blank.best()).order:
            names = ", ".join(sorted(map(str, other.symbols)))
            other.machine.notes[
                f"the first values in the code make no filter, so these are left open: {names:.200}"
            ] = None
            reader, found = blank, other
    if found.error:
        raise found.error
    check_blocks(reader, found)
    return found


def _conditions(found: Outcome) -> list[sp.Basic]:
    """Return those on the filter's parameters, without any that the others imply. The rest are pointed out."""
    m, own = found.machine, found.symbols
    long = {x: sp.Integer(2**20) for x in m.counts}  # a block's length
    for fork in m.forks:
        limits = fork.condition.xreplace(long) == sp.false
        if limits or not (fork in found.needless or symbols_of(fork.condition) & (own | m.counts)):
            m.note(fork.node, f"the code is read for {to_text(fork.condition):.100}")
    for c in (c for c in m.asserted if symbols_of(c) & m.counts and c.xreplace(long) == sp.false):
        m.notes[f"the code is read for {to_text(c):.100}"] = None
    for x in (x for x, path in m.symbols.items() if path in m.arguments and x not in own | m.counts):
        if not any(x in symbols_of(c) for c in found.conditions):
            m.notes[f"the filter does not depend on the argument {x}"] = None
    kept = [c for c in found.conditions if symbols_of(c) & own]
    kept = list(dict.fromkeys([*kept, *(c for c in m.asserted if symbols_of(c) <= own)]))
    for c in sorted(kept, key=lambda c: -len(str(c))):
        if holds(c, [x for x in kept if x != c], effort.SCREENING):
            kept.remove(c)
    return kept


def _untold(found: Outcome, reader: Reader) -> list[str]:
    m, preprocessor = found.machine, reader.program.preprocessor
    notes = [
        f"{file}:{line}: {name} is taken to be undefined; if it is not, give it with define"
        for file, line, name in preprocessor.untold
        if any(x.node.file == file and line in x.node.lines for x in m.called)
    ]
    idle = reader.define.keys() - m.consulted - preprocessor.used
    return [
        *dict.fromkeys(notes),
        *(f"define has {name}, which the code that was read does not use" for name in sorted(idle)),
    ]


def _sources(source: Code | Iterable[Code]) -> list[Source]:
    items = (
        [source]
        if isinstance(source, str | bytes | PathLike) or not isinstance(source, Iterable)
        else list(source)
    )
    found: list[Source] = []
    for item in items:
        if isinstance(item, str) and len(item) < 300 and is_code(item) and not re.search("[;{\n]", item):
            raise SymfiltError(f'text is read as code; for a file, give Path("{item}")')
        if not isinstance(item, str | PathLike):
            raise SymfiltError(f"source must be text, a Path or a list of them, got {item!r:.60}")
        name = (
            f"<source{f' {len(found) + 1}' * (len(items) > 1)}>" if isinstance(item, str) else Path(item).name
        )
        text = re.sub("\r\n?", "\n", item).lstrip("\ufeff") if isinstance(item, str) else text_of(Path(item))
        found.append(Source(str(item) if any(name == x.name for x in found) else name, text))
        if sum(len(x.text) for x in found) > MOST_CHARACTERS:
            raise SymfiltError(
                f"the code may have at most {MOST_CHARACTERS:,} characters; give only the files of the filter"
            )
    return found


def _definitions(define: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(define, Mapping | None):
        raise SymfiltError(f'define must map names to values, as in {{"ORDER": 4}}, got {define!r:.60}')
    found = {}
    for name, value in (define or {}).items():
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise SymfiltError(
                f'a key of define must be a name, or a macro such as "SQ(x)", got {name!r:.60}'
            )
        if not isinstance(value, str | Real | None) or (
            isinstance(value, float) and not math.isfinite(value)
        ):
            raise SymfiltError(f"define needs a finite number or C text for {name}, got {value!r:.60}")
        ratio = not isinstance(value, str | float | None) and "/" in str(value)
        found[name] = (
            "1"
            if value is None
            else str(int(value) if isinstance(value, bool) else value).replace("/", ".0/" if ratio else "/")
        )
    return found
