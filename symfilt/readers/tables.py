"""Tables of sections: SciPy's and MATLAB's rows b0, b1, b2, a0, a1, a2, and MATLAB's gains beside them."""

import re
from collections.abc import Iterator

import sympy as sp

from symfilt.errors import SymfiltError
from symfilt.readers.cells import DELIMITERS, cells_of, has_both_marks, is_a_comment, number_in

_NAMES = ["b0", "b1", "b2", "a0", "a1", "a2"]
_MOST_ROWS = 1000
_GAINS = re.compile(r"(?i)\W*(?:g|k|gain|scale ?values?)(?![a-z])\s*[=:,;\t]*(.*)")
_BESIDE = re.compile(
    r"(?i)|#|no\.?|n|i|index|row|section|stage|biquad|unnamed:0|name|label|(?:note|remark|comment)s?"
)
_WRAPPING = re.compile(
    r"^\s*(?:\w+\s*=\s*)?(?:np\.|numpy\.)?(?:array\()?\s*(?=\[)|(?<=\])[\s,;)]*$|\.\.\.\s*$"
)
_FORM = "each row must have the six numbers b0, b1, b2, a0, a1, a2"


def sections(lines: list[str]) -> list[list[sp.Expr]]:
    texts = list(_rows(lines))
    delimiter = max(DELIMITERS, key=lambda mark: sum(_count(cells_of(text, mark)) >= 5 for _, text in texts))
    header: list[str] | None = None
    rows, gains, seen, in_gains = list[list[sp.Expr]](), list[sp.Expr](), list[str](), False
    for number, text in texts:
        cells = cells_of(text, delimiter)
        names = [re.sub(r"[\s_()]", "", cell).lower().lstrip("#%") for cell in cells]
        filled = [cell for cell in cells if cell]
        try:
            if not rows and (found := _header(names)):
                header = found
            elif re.match(r"(?i)\s*(?:numerator|denominator)\s*:", text):
                raise SymfiltError(
                    "this has polynomials, and no sections; use from_coefficients, or --b and --a"
                )
            elif not filled or is_a_comment(text):
                continue
            elif (label := _GAINS.fullmatch(text)) and all(
                map(number_in, values := _loose(label[1], delimiter))
            ):
                gains, in_gains, seen = gains + _numbers(values), True, seen + values
            elif in_gains and len(filled) < 5 and all(map(number_in, filled)):
                gains, seen = gains + _numbers(filled), seen + filled
            elif rows or _count(filled) > min(2, len(filled) / 2):  # and so no title
                rows.append(_row(cells := _chosen(cells, header), len(rows)))
                seen, in_gains = seen + cells, False
            if has_both_marks(seen):
                raise SymfiltError(
                    "the numbers have both points and commas; use one decimal mark, and none for thousands"
                )
            seen = list({"," in cell: cell for cell in seen if "," in cell or "." in cell}.values())
        except SymfiltError as error:
            raise SymfiltError(f"line {number}: {error}") from None
    if not rows:
        raise SymfiltError(
            f"there is no saved filter, equaliser or table of sections here; in a table, {_FORM}"
        )
    rows[0][:3] = [c * sp.Mul(*gains) for c in rows[0][:3]]
    return rows


def _rows(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Take off the brackets of a matrix, in which NumPy breaks long rows and MATLAB ends them with semicolons."""
    waiting, depth = "", 0
    for number, line in enumerate(lines, 1):
        line = line.replace("\u00a0", " ")
        if is_a_comment(line) or not (depth or re.search(r"\[\s*(?:[-+.\d[]|$)", line)):
            yield number, line.rstrip("; ") if line.count(";") == 1 else line
            continue
        label = "g " * bool(_GAINS.match(line))
        for part in re.findall(r"[][;]|[^][;]+", _WRAPPING.sub("", line)):
            if part in "[];":
                if waiting.strip(" ,"):
                    yield number, label + waiting.strip(" ,")
                waiting, depth = "", max(depth + (part == "[") - (part == "]"), 0)
            else:
                waiting += " " + part
        if depth < 2 and waiting.strip(" ,") and not line.rstrip().endswith("..."):
            yield number, waiting.strip(" ,")
            waiting = ""
    if depth:
        raise SymfiltError(f"line {len(lines)}: a bracket is never closed; is the file cut short?")


def _count(cells: list[str]) -> int:
    return sum(number_in(cell) is not None for cell in cells)


def _loose(text: str, delimiter: str) -> list[str]:
    return [cell for cell in cells_of(text.rstrip("; "), delimiter) if cell]


def _header(names: list[str]) -> list[str] | None:
    if [name for name in names if name] == list("012345"):  # as pandas numbers its columns
        return [name and _NAMES[int(name)] for name in names]
    if len(known := [name for name in names if re.fullmatch(r"[ab]\d", name)]) < 5:
        return None
    if sorted(known) != sorted(_NAMES):
        raise SymfiltError(f"{_FORM}; without a0, programs differ on the signs of a1 and a2")
    if known[0] == "a0":
        raise SymfiltError("with a0 first, programs differ on which is the numerator; put b0, b1, b2 first")
    if other := [name for name in names if name not in known and not _BESIDE.fullmatch(name)]:
        raise SymfiltError(f"the column {other[0]:.40} is not understood; remove it")
    return names


def _chosen(cells: list[str], header: list[str] | None) -> list[str]:
    if header and len(cells) >= len(header) and not any(cells[len(header) :]):
        return [cells[header.index(name)] for name in _NAMES]
    if header == _NAMES and len(cells) == 7 and cells[0].isdecimal():  # pandas prints no name over its index
        return cells[1:]
    places = [k for k, cell in enumerate(cells) if cell]
    return cells[places[0] : places[-1] + 1]


def _row(cells: list[str], count: int) -> list[sp.Expr]:
    if count >= _MOST_ROWS:
        raise SymfiltError(f"a table may have at most {_MOST_ROWS} sections")
    if len(cells) != 6:
        remedy = {
            1: "; if it is a gain, write g = before it",
            5: "; without a0, programs differ on the signs",
        }
        raise SymfiltError(
            f"{_FORM}, but this has {len(cells)} cell{'s' * (len(cells) > 1)}{remedy.get(len(cells), '')}"
        )
    if not (row := _numbers(cells))[3]:
        raise SymfiltError("a0, the fourth number, must not be 0 in a digital section")
    return row


def _numbers(cells: list[str]) -> list[sp.Expr]:
    for cell in (cell for cell in cells if number_in(cell) is None):
        raise SymfiltError(f"{cell!r:.40} is not a number" if cell else "a cell is empty; write 0 there")
    return [sp.Rational(number_in(cell)) for cell in cells]
