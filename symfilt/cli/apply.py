"""The `apply` command."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symfilt as sf
from symfilt.cli import arguments as arg
from symfilt.cli import output as out
from symfilt.errors import SymfiltError
from symfilt.sources import replacing

if TYPE_CHECKING:
    from symfilt.filters import Filter

_MOST_NAMES = 12


def apply(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="FILTER INPUT",
            help="Anything that analyze takes; a WAV, FLAC or CSV file.",
            show_default=False,
        ),
    ],
    file: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The file to write.", show_default=False)
    ],
    settings: arg.Set = None,
    zero_phase: Annotated[bool, typer.Option("--zero-phase", help="Filter forward and back.")] = False,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="NAME", help="Filter only this column; may be repeated."),
    ] = None,
    fs: Annotated[str | None, typer.Option("--fs", metavar="HZ", help="Sample rate of a CSV file.")] = None,
    b: arg.Numerator = None,
    a: arg.Denominator = None,
    run: arg.Run = None,
    setup: arg.Setup = None,
    result: arg.Result = None,
    define: arg.Define = None,
    include: arg.Include = None,
    assume: arg.Assume = None,
) -> None:
    """Run a filter over a sound file, or over the columns of a CSV file.

    \b
    Examples:
      symfilt apply lowpass.json in.wav -o out.wav --set fc=1k
      symfilt apply headphones.txt song.flac -o corrected.flac
      symfilt apply "y += 0.1*(x - y)" log.csv -o smooth.csv --zero-phase

    An open fs takes the file's rate. The output keeps the input's channels and sample format.
    """
    from rich.console import Console
    from rich.progress import Progress

    from symfilt.numeric.spooling import forward_and_back
    from symfilt.readers.signals import Columns, signal_in

    if len(names) != 2 - bool(b or a):
        raise SymfiltError(
            "give the filter and then one input file, as in: symfilt apply eq.txt in.wav -o out.wav"
        )
    for name in (*names, *(include or ())):
        out.check_files(name, file)
    signal = signal_in(Path(names[-1]), columns or [])
    rate = _rate(signal.rate, fs, names[-1])
    code = arg.Code(run, setup, result, define, include)
    source = names[0] if names[1:] else None
    h = arg.read_source(source, b, a, analog=False, fs=None, assume=assume, code=code, rate=rate)
    f = sf.lambdify(_for_the_file(h, settings or [], rate, names[-1]))
    counted = [0]
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task("filtering", total=signal.size * (1 + zero_phase))
        blocks = signal.blocks(lambda amount: progress.advance(task, amount))
        if zero_phase:
            blocks = forward_and_back(
                f, blocks, signal.channels, lambda part: progress.advance(task, part * signal.size)
            )
        else:
            blocks = map(f.stream(0).process, blocks)
        with replacing(file) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the output has overflowed")
            over = signal.write(draft, file.suffix, _checked(blocks, counted))
    if isinstance(signal, Columns):
        more = f" and {signal.channels - _MOST_NAMES} more" * (signal.channels > _MOST_NAMES)
        listed = ", ".join(x if len(x) < 80 else f"{x:.76}..." for x in signal.names[:_MOST_NAMES])
        print(f"{file}: {counted[0]:,} rows of {listed}{more}".encode(errors="replace").decode())
        return
    channels = f"{signal.channels} channel{'s' * (signal.channels > 1)}"
    kept = f", and {over:,} are past full scale" * bool(over and not signal.clips)
    clipped = f"{over * signal.clips:,} sample{'s' * (over * signal.clips != 1)} clipped{kept}"
    print(f"{file}: {counted[0] / (signal.rate or 1):.2f} s, {channels} at {signal.rate} Hz; {clipped}")


def _checked(blocks: Iterable[Any], counted: list[int]) -> Iterator[Any]:
    import numpy as np

    for block in blocks:
        if not np.isfinite(block).all():
            raise SymfiltError(
                "the output overflows, as that of an unstable filter does; check it with symfilt analyze"
            )
        counted[0] += len(block)
        yield block


def _rate(own: int | None, given: str | None, name: str) -> Any:
    from symfilt.syntax import to_quantity

    rate = own if given is None else to_quantity(given, "--fs")
    if own is not None and rate != own:
        raise SymfiltError(f"--fs is {rate} Hz, but {name} is at {own} Hz; leave --fs out")
    return rate


def _for_the_file(h: "Filter", settings: list[str], rate: Any, name: str) -> "Filter":
    """Return a real digital filter with numbers."""
    import sympy as sp

    from symfilt.filters.assumptions import show

    if isinstance(h, sf.AnalogFilter):
        if rate is None:
            raise SymfiltError("the filter is analog, and a CSV file has no rate; give one with --fs")
        warnings.warn(
            f"the filter is analog, so it is taken to {rate} Hz by the bilinear transform", stacklevel=1
        )
        h = sf.bilinear(h, fs=rate)
    if h.fs is None and (named := [x for x in h.parameters if x.name == "fs"]):
        h = arg.with_rate(h, named[0], None)
    h = arg.substituted(h, settings)
    if (own := h.fs) is not None and rate is not None:
        if len(own.free_symbols) == 1 and len(found := sp.solve(own - rate, dict=True)) == 1:
            h = h.subs(found[0])
        elif own.is_number and abs(own / rate - 1) > 1e-12:
            raise SymfiltError(
                f"the filter is for {show(own)} Hz, but {name} is at {rate} Hz; design it for that, or leave fs open"
            )
    if h.parameters:
        flags = " ".join("--fs ..." if x == h.fs else f"--set {x}=..." for x in h.parameters)
        raise SymfiltError(f"every parameter needs a number; add {flags}")
    if not h.is_real:
        raise SymfiltError("the filter has complex coefficients, and a file holds real samples")
    if sf.is_stable(h) is False:
        warnings.warn("the filter is not stable, so its output may grow without end", stacklevel=1)
    return h
