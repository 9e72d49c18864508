"""Options that several commands share, and what users type in them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symfilt as sf
from symfilt.errors import SymfiltError
from symfilt.sources import FilterFile, is_code, names_a_file

if TYPE_CHECKING:
    from symfilt.filters import Filter

Rate = Annotated[str | None, typer.Option("--fs", metavar="HZ", help="Sample rate.")]
Assume = Annotated[
    list[str] | None,
    typer.Option("--assume", metavar="RELATION", help='Such as "0 < a < 1"; may be repeated.'),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Give a parameter a value, or for a page LOW..HIGH; may be repeated.",
    ),
]
Source = Annotated[
    str | None,
    typer.Argument(
        metavar="FILTER",
        help="H(s), H(z) or equations; or a file: JSON, an equaliser, a table, C or C++.",
        show_default=False,
    ),
]
Numerator = Annotated[
    str | None, typer.Option("--b", metavar="LIST", help="Numerator coefficients, in SciPy's order.")
]
Denominator = Annotated[str | None, typer.Option("--a", metavar="LIST", help="Denominator coefficients.")]

Run = Annotated[
    str | None, typer.Option("--run", metavar="FUNCTION", help="In C or C++, the function that filters.")
]
Setup = Annotated[
    list[str] | None,
    typer.Option("--setup", metavar="FUNCTION", help="One to call before it; may be repeated."),
]
Result = Annotated[
    str | None, typer.Option("--result", metavar="NAME", help="The variable that is its output.")
]
Define = Annotated[
    list[str] | None,
    typer.Option("-D", "--define", metavar="NAME=VALUE", help="Fix a macro, argument or member of the code."),
]
Include = Annotated[
    list[str] | None,
    typer.Option("--include", metavar="FILE", help="Another file of the code, such as its header."),
]

_LIST_OPTIONS = ("--b", "--a", "--passband", "--stopband")


@dataclass(frozen=True)
class Code:
    """The options that say how a source file is read."""

    run: str | None = None
    setup: list[str] | None = None
    result: str | None = None
    define: list[str] | None = None
    include: list[str] | None = None

    def file(self, source: str | None) -> FilterFile | None:
        """Return the file that `source` names, if it is no formula."""
        given = [f"--{key}" for key, value in vars(self).items() if value]
        if source is not None and (is_code(source) or (self.run and os.path.isfile(source))):
            if not self.run:
                raise SymfiltError(f"{source:.200} is source code; name the function that filters with --run")
            pairs = (x.partition("=") for x in self.define or ())
            define = tuple((name.strip(), value if equals else "1") for name, equals, value in pairs)
            paths = tuple(map(Path, (source, *(self.include or ()))))
            return FilterFile(paths, self.run, tuple(self.setup or ()), self.result, define)
        if given:
            raise SymfiltError(f"{given[0]} is for a C or C++ file, and none is given")
        return FilterFile((Path(source),)) if source is not None and names_a_file(source) else None


def with_lists_joined(argv: Sequence[str]) -> list[str]:
    """Turn `--b 1 2 1` into `--b "1, 2, 1"`, since an option takes a fixed number of words."""
    joined: list[str] = []
    for word in argv:
        ends = re.fullmatch(r"--.*|-[oh]|.*\.[A-Za-z]{3,4}", word)  # an option, or a file
        if len(joined) > 1 and joined[-2] in _LIST_OPTIONS and not ends:
            # Where one word has a comma between digits, the reader is shown that spaces came between words.
            between = " " if re.search(r"\d,\d", f"{joined[-1]} {word}") else ", "
            joined[-1] = f"{joined[-1].rstrip(',')}{between}{word}"
        else:
            joined.append(word)
    return joined


def substituted(h: "Filter", settings: list[str] | None) -> "Filter":
    """Return `h` with the values of --set."""
    pairs = [setting.partition("=") for setting in settings or ()]
    for name, equals, _ in pairs:
        if not equals:
            raise SymfiltError(f"--set takes NAME=VALUE, got {name!r:.40}")
    values = {name.strip(): text for name, _, text in pairs if ".." not in text}
    return h.subs(values) if values else h


def ranges(settings: list[str] | None) -> dict[str, tuple[str, str]]:
    """Return those of --set NAME=LOW..HIGH."""
    pairs = (setting.partition("=") for setting in settings or ())
    return {name.strip(): text.partition("..")[::2] for name, _, text in pairs if ".." in text}


def read_source(
    source: str | None,
    b: str | None,
    a: str | None,
    *,
    analog: bool,
    fs: str | None,
    assume: list[str] | None,
    code: Code | None = None,
    rate: Any = None,
) -> "Filter":
    """Return the filter given as an expression, a file, or --b and --a, which are in s if `analog`.

    An equaliser that needs a number for its rate gets `rate`.
    """
    from symfilt.filters import read_filter
    from symfilt.readers.files import at_rate, read_file
    from symfilt.syntax import to_list, to_quantity

    if (source is None) == (b is None and a is None):
        raise SymfiltError("give the filter once: as an expression, as a file, or with --b and --a")
    h: Filter
    if file := (code or Code()).file(source):
        h = read_file(file, assume or (), fs or rate)
        if fs is not None and h.fs is not None:
            h, fs = at_rate(h, fs), None
    elif source is None:
        h = (sf.AnalogFilter if analog else sf.DigitalFilter).from_coefficients(
            *([to_quantity(c, flag) for c in to_list(text or "1")] for text, flag in ((b, "--b"), (a, "--a")))
        )
    elif re.search(r"\by\s*(\[|[-+]?=)", source):
        h = sf.DigitalFilter.from_equations(source)
    else:
        h = read_filter(source, constant=sf.AnalogFilter if analog else sf.DigitalFilter)
        for x in () if h.order else h.parameters:
            if re.fullmatch(r"[SZ]|[sz][A-Z].*|\w*[A-Z][sz]", x.name):
                raise SymfiltError(
                    f"this filter has no s or z, since {x.name} is read as a parameter; "
                    "write them in lower case, and products with *, as in s*R*C"
                )
    return with_rate(h, fs, assume)


def with_rate(h: "Filter", fs: object, assume: list[str] | None) -> "Filter":
    """Return `h` with --fs and --assume."""
    if fs is not None and (isinstance(h, sf.AnalogFilter) or h.fs is not None):
        kind = "is analog" if h.fs is None else "has its own rate"
        raise SymfiltError(
            f"--fs gives a rate to a digital filter without one, but this filter {kind}; leave it out"
        )
    if fs is None and not assume:
        return h
    rate = h.fs if fs is None else fs
    return h.checked(h.stages, rate, [*h.assumptions, *(assume or ())]).with_origin(h.origin)
