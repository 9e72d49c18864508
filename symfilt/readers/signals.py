"""Sound files and columns of text, read and written a block at a time. A block has a row for each sample."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from symfilt.errors import ReadingWarning, SymfiltError, warn
from symfilt.readers.cells import DELIMITERS, as_written, cells_of, has_both_marks, is_a_comment, number_in
from symfilt.syntax.documents.files import encoding_of

BLOCK = 1 << 16  # samples in all channels

_TEXT = (".csv", ".tsv", ".txt", ".dat")
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_TIME = re.compile(
    r"(?i)(?<![a-z])(?:time(?:stamps?|interval\w*)?|zeit|temps|date(?:time)?|index|epoch|millis|micros|elapsed|(?:milli|micro|nano)?seconds?|gpst|utc|sequence|(?<=_)id$)(?![a-z])"
    r"|^\W*(?:(?-i:t|n)|year|month|day|hour|minute|ts|i|idx|no|nr|samples?|secs?|[mµu]?s)"
    r"(?:[ _](?:[mµun]?s|sec|no|number))?\W*(?:[(\[].*)?$"
)
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[mµunk]?(?:s|v|a|g|hz|pa|m|n(?:[ .*]?m)?)|seconds?|volts?|°?c|db\w?|%|-"
    r"|start|sequence|increment|"
)
_LABEL = re.compile(r"^[#% ]*(?:\w+:=? +)?")
_MISSING = re.compile(r"(?i)|-|[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|#.*")
_LONGEST_LINE, _LINES_TO_JUDGE, _FEWEST_TIMES = 1 << 20, 200, 8
_RESTART = 5  # a clock goes back by more than this many usual steps, or not at all

Advance = Callable[[int], object]


def signal_in(path: Path, columns: list[str]) -> "Sound | Columns":
    try:
        path.open("rb").close()
        if not path.is_file():
            raise SymfiltError(f"{path} must be a plain file, since it is read more than once")
        if path.suffix.lower() in _TEXT:
            return Columns(path, columns)
    except OSError as error:
        raise SymfiltError(f"cannot read {path}: {error.strerror}") from None
    if columns:
        raise SymfiltError("--column is for a CSV file; a sound file has all its channels filtered")
    return Sound(path)


class Sound:
    def __init__(self, path: Path) -> None:
        import soundfile

        self.path, self._library = path, soundfile
        try:
            self._info = soundfile.info(path)
        except soundfile.LibsndfileError as error:
            raise SymfiltError(
                f"cannot read {path} as sound: {error.error_string} Give WAV, FLAC or CSV."
            ) from None
        self.rate: int | None = self._info.samplerate
        self.size, self.channels = self._info.frames, self._info.channels
        if re.search(r"data : \d+ \(should be", self._info.extra_info):
            warn(f"{path} is shorter than its header says; what is there is filtered", ReadingWarning)
        self.clips = self._info.subtype not in ("FLOAT", "DOUBLE")

    def blocks(self, advance: Advance) -> Iterator[np.ndarray]:
        try:
            with self._library.SoundFile(self.path) as file:
                while len(block := file.read(max(BLOCK // self.channels, 1), always_2d=True)):
                    if not np.isfinite(block).all():
                        raise SymfiltError(f"{self.path} has a sample that is not finite; mend it first")
                    advance(len(block))
                    yield block
        except self._library.LibsndfileError as error:
            raise SymfiltError(f"{self.path} is damaged: {error.error_string}") from None

    def write(self, draft: Path, suffix: str, blocks: Iterable[np.ndarray]) -> int:
        """Return how many samples were past full scale."""
        library, info, over = self._library, self._info, 0
        same = suffix.lower() == self.path.suffix.lower()
        kind = info.format if same else {"AIF": "AIFF"}.get(name := suffix[1:].upper(), name)
        subtype = (
            info.subtype if same or _BITS.get(info.subtype) != 8 else "PCM_U8" if kind == "WAV" else "PCM_S8"
        )
        if kind == "RAW" or not library.check_format(kind, subtype):
            raise SymfiltError(
                f"a {suffix or 'plain'} file cannot hold {info.subtype} sound; end its name in {self.path.suffix}"
            )
        if re.search(r"(?im)^[* ]*(?:id3 +:|Picture Metadata)", info.extra_info):
            warn(f"the pictures and ID3 tags of {self.path} are not kept", ReadingWarning)
        try:
            with library.SoundFile(
                draft, "w", self.rate, self.channels, subtype, info.endian if same else None, kind
            ) as file:
                with library.SoundFile(self.path) as source, suppress(library.LibsndfileError):
                    for key, text in source.copy_metadata().items():
                        setattr(file, key, text)
                for y in blocks:
                    if bits := _BITS.get(subtype):
                        whole = (y * 2.0 ** (bits - 1)).round()
                        kept = whole.clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
                        over, y = over + int((kept != whole).sum()), kept.astype(np.int32) << 32 - bits
                    elif subtype == "FLOAT" and abs(y).max() > np.finfo(np.float32).max:
                        raise SymfiltError("the output overflows single precision; is the filter stable?")
                    else:
                        over, y = (
                            over + int((abs(y) > 1).sum()),
                            y.clip(-1, 32767 / 32768) if self.clips else y,
                        )
                    file.write(np.ascontiguousarray(y))
        except library.LibsndfileError as error:
            raise OSError(0, error.error_string) from None
        return over


class Columns:
    """Each column of numbers is a channel, but for one of times. All else is written out as it was."""

    rate, clips = None, False

    def __init__(self, path: Path, wanted: list[str]) -> None:
        self.path, self.size = path, path.stat().st_size
        with path.open("rb") as file:
            start = file.read(_LONGEST_LINE)
        self._encoding = encoding_of(start)
        if self._encoding == "utf-8":  # other bytes then pass through as they are
            self._encoding += "-sig" * start.startswith(codecs.BOM_UTF8)
        lines = [line for _, line, _ in islice(self._lines(lambda _: None), _LINES_TO_JUDGE)]
        data = [line for line in lines if line.strip() and not is_a_comment(line)]
        self._delimiter = _delimiter(data[len(data) // 2 :]) or _comma_or_not(data, path)
        rows = [cells_of(_LABEL.sub("", x) if is_a_comment(x) else x, self._delimiter) for x in lines]
        filled = [k for k, line in enumerate(lines) if line in data and any(rows[k])]
        late = [rows[n] for n in filled[len(filled) // 2 :]]
        numeric = {k for row in late for k, cell in enumerate(row) if number_in(cell)}
        if not (
            numeric := {
                k for k in numeric if 2 * sum(bool(number_in(_at(row, k))) for row in late) >= len(late)
            }
        ):
            raise SymfiltError(f"{path} has no column of numbers{_where_they_end(lines)}")
        width = max(numeric) + 1
        self._first = next(
            (n for n in filled if _is_data([_at(rows[n], k) for k in numeric], rows[n])), filled[-1]
        )
        if self._first == filled[0] < filled[-1] and _numbers_the_columns(rows[self._first], late, path):
            self._first = filled[1]
        above = [lines[n] for n in filled if n < self._first]
        heads = [row for row in rows[: self._first] if len(row) >= width and any(row)][-2:]
        if above and not heads:  # a header may have another delimiter than its rows
            heads = [row for mark in DELIMITERS[:-1] if len(row := cells_of(above[-1], mark)) == width][:1]
        if above and not (heads or wanted):
            warn(f"the header of {path} does not name each column, so all are filtered", ReadingWarning)
        heads = heads if heads and all(_UNIT.fullmatch(heads[-1][k]) for k in numeric) else heads[-1:]
        names = heads[0] if heads else []
        times = {k for k in numeric if (names and not names[k]) or any(_TIME.search(row[k]) for row in heads)}
        if names[:1] == ["x-axis"] and "y-axis" not in names:  # as oscilloscopes call the time
            times.add(0)
        self._places = [_place(name, heads, width) for name in wanted] or sorted(numeric - times or numeric)
        self.names = [_at(names, k) or f"column {k + 1}" for k in self._places]
        self.channels, self._chosen = len(self._places), bool(wanted)
        self._cells_in_a_row = max(len(names), sorted(map(len, late))[len(late) // 2])
        self._width = width if self.channels == width and not wanted else self._cells_in_a_row
        sample = [_at(rows[n], k) for n in filled if n >= self._first for k in self._places]
        for k, name in enumerate(self.names if self.channels > 1 and not wanted else ()):
            if _only_rises(_finite(sample[k :: self.channels])):
                warn(
                    f"{name:.40} rises as a time does, but is filtered; choose the columns with --column",
                    ReadingWarning,
                )
        for k in sorted(times - set(self._places)) if not wanted else ():
            if _wanders(_finite(_at(rows[n], k) for n in filled if n >= self._first)):
                warn(
                    f"{names[k] or f'column {k + 1}':.40} is left as it is, for its name, but goes up and down; "
                    "choose the columns with --column",
                    ReadingWarning,
                )
        if has_both_marks(sample):
            raise SymfiltError(
                f"{path} has both points and commas in its numbers; save it with no marks for thousands"
            )
        self._mark = "," if any("," in cell for cell in sample) else "."

    def _lines(self, advance: Advance) -> Iterator[tuple[int, str, str]]:
        """Yield each line's number from 0, its text and its ending."""
        with self.path.open("rb") as raw:
            file, told = io.TextIOWrapper(raw, self._encoding, "surrogateescape", newline=""), 0
            try:
                for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), "")):
                    if len(line) == _LONGEST_LINE:
                        raise SymfiltError(
                            f"{self.path}: line {number + 1} is too long; give each sample a line"
                        )
                    if not number % 4096:
                        advance(-told + (told := raw.tell()))
                    text = line.rstrip("\r\n\x1a")
                    yield number, text, line[len(text) :]
            except UnicodeError:
                raise SymfiltError(
                    f"{self.path} is not {self._encoding.upper()} text; save it as UTF-8"
                ) from None

    def _cells(self, number: int, line: str) -> list[str] | None:
        if number < self._first or is_a_comment(line):
            return None
        return cells if any(cells := cells_of(line, self._delimiter)) else None

    def _heed_a_long_row(self, number: int, cells: list[str]) -> None:
        """Its numbers may have slipped into other columns."""
        place = f"{self.path}: line {number + 1}"
        if len(cells) <= self._cells_in_a_row:
            raise SymfiltError(f"{place} has a number in a column that mostly has none; choose with --column")
        text = f"{place} has {len(cells)} cells, where the others have {self._cells_in_a_row}"
        if not self._chosen:
            raise SymfiltError(f"{text}; mend it, or choose with --column")
        warn(text, ReadingWarning)
        self._width = _LONGEST_LINE  # once is enough

    def blocks(self, advance: Advance) -> Iterator[np.ndarray]:
        def values(number: int, cells: list[str]) -> list[float]:
            if any(map(number_in, cells[self._width :])) and self._delimiter != " ":
                self._heed_a_long_row(number, cells)
            for cell, name in (
                (_at(cells, k), name) for k, name in zip(self._places, self.names, strict=True)
            ):
                if not (text := number_in(cell)) or not np.isfinite(float(text)):
                    what = f"{cell!r:.40}, which is not a finite number" if cell else "no value"
                    raise SymfiltError(
                        f"{self.path}: line {number + 1} has {what}, for {name:.40}; mend or remove it"
                    )
                if "," in cell and self._mark == "." and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
                    raise SymfiltError(
                        f"{self.path}: line {number + 1} has {cell}, whose comma may be for thousands"
                    )
            return [float(number_in(cells[k]) or 0) for k in self._places]

        rows = (
            values(number, cells)
            for number, line, _ in self._lines(advance)
            if (cells := self._cells(number, line))
        )
        while block := list(islice(rows, max(BLOCK // 8 // self.channels, 1))):
            yield np.array(block)

    def write(self, draft: Path, suffix: str, blocks: Iterable[np.ndarray]) -> int:
        if suffix.lower() not in (*_TEXT, ""):
            raise SymfiltError(f"columns are written as columns; end the name in {self.path.suffix}")
        rows = (row for block in blocks for row in block.tolist())
        with draft.open("w", encoding=self._encoding, errors="surrogateescape", newline="") as file:
            for number, line, ending in self._lines(lambda _: None):
                if cells := self._cells(number, line):
                    parts = as_written(line, self._delimiter)
                    parts = parts if len(parts) == len(cells) else list(map(self._quoted, cells))
                    for k, value in zip(self._places, next(rows), strict=True):
                        parts[k] = self._quoted(repr(value).replace(".", self._mark))
                    line = self._delimiter.join(parts)
                file.write(line + ending)
        return 0

    def _quoted(self, cell: str) -> str:
        return '"' + cell.replace('"', '""') + '"' if self._delimiter in cell or '"' in cell else cell


def _delimiter(lines: list[str]) -> str:
    """Return "" if each line may be one number with a decimal comma, or two whole numbers."""
    for mark in DELIMITERS:
        if lines and all(len(cells_of(line, mark)) > 1 for line in lines if line.strip(" ,;\t")):
            if mark == "," and all(re.fullmatch(r"\s*-?\d+,\d+(?:[eE][-+]?\d+)?\s*", line) for line in lines):
                return ""
            return mark
    return ";"


def _comma_or_not(lines: list[str], path: Path) -> str:
    header = next((line for line in reversed(lines) if not re.match(r"\s*-?\d", line)), None)
    if header is None and not any(re.search(r"^\s*-0,|,0\d|[eE]", line) for line in lines):
        raise SymfiltError(
            f"{path} may have two columns, or one with decimal commas; add a header that names them"
        )
    return "," if header and "," in header else ";"


def _where_they_end(lines: list[str]) -> str:
    plain = [bool(re.fullmatch(r"[-+\d.,;eE\s]*\d[,;\s]*", line)) for line in lines]
    ends = (k for k in range(1, len(lines)) if plain[k - 1] and not plain[k] and lines[k].strip())
    return next((f" all through; line {k + 1} has {lines[k]!r:.40}" for k in ends), "")


def _numbers_the_columns(row: list[str], late: list[list[str]], path: Path) -> bool:
    """Say whether a first row is the header 0,1,2 that pandas gives to columns without names."""
    labels = row[1:] if not row[0] else row
    if labels != list(map(str, range(len(labels)))):
        return False
    if row[0] and len(row) > 2:
        warn(f"the first row of {path} counts from 0, so it is taken for a header", ReadingWarning)
    elif row[0] and len(row) == 2 and not any(cell.isdecimal() for cells in late for cell in cells):
        warn(
            f"the first row of {path} is taken for data; if it is a header, name the columns", ReadingWarning
        )
    return not row[0] or len(row) > 2


def _finite(cells: Iterable[str]) -> list[float]:
    return [x for text in map(number_in, cells) if text and np.isfinite(x := float(text))]


def _only_rises(values: list[float]) -> bool:
    if len(set(values)) < _FEWEST_TIMES:
        return False
    steps = np.diff(values)
    return bool(
        (steps[steps < 0] < -_RESTART * np.median(abs(steps[steps != 0]))).all() and not _wanders(values)
    )


def _wanders(values: list[float]) -> bool:
    """A clock or a calendar may start again, but it goes one way far more often than the other."""
    steps = np.diff(values)
    return bool(4 * min((steps > 0).sum(), (steps < 0).sum()) > np.count_nonzero(steps))


def _is_data(cells: list[str], row: list[str]) -> bool:
    """A row that only lacks a value, or has one spelt oddly, must not pass for a header."""
    if all(re.search(r"\d", cell) for cell in cells) and any(
        "." in (number_in(cell) or "") for cell in cells
    ):
        return True
    return (
        any(map(number_in, row))
        and all(number_in(cell) or _MISSING.fullmatch(cell) for cell in cells)
        and any(cells)
    )


def _at(cells: list[str], k: int) -> str:
    return cells[k] if k < len(cells) else ""


def _place(name: str, heads: list[list[str]], width: int) -> int:
    for row in (row for row in heads if name in row):
        if row.count(name) > 1:
            raise SymfiltError(
                f"{row.count(name)} columns are called {name!r:.40}; give a number from 1 to {width}"
            )
        return row.index(name)
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    others = f", or one of {', '.join(heads[0])}" if heads else ""
    raise SymfiltError(f"there is no column {name[:80]!r}; give a number from 1 to {width}{others:.200}")
