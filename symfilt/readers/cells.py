"""Rows of numbers, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Sequence

DELIMITERS = (";", "\t", ",", "|", " ")  # a comma beside one of the first two is a decimal mark

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def as_written(line: str, delimiter: str) -> list[str]:
    """Return the cells with their quotes and spaces."""
    cells: list[str] = []
    inside = False
    for part in line.split(delimiter):
        cells.append(cells.pop() + delimiter + part if inside else part)
        inside ^= part.count('"') % 2 == 1
    return cells


def number_in(cell: str) -> str | None:
    """Return a cell with a decimal point, if it is a number."""
    text = cell.replace("\u2212", "-").replace(",", ".").removeprefix("'")
    return text if len(text) < 400 and _NUMBER.fullmatch(text) else None


def is_a_comment(line: str) -> bool:
    """A spreadsheet's error, such as #N/A, is none."""
    return bool(re.match(r"\s*(?:%|//|```|#(?!N/A|[A-ZÄÖÜ/0]+[!?]|###+[,;\t]|NV\b))", line))


def has_both_marks(cells: Sequence[str]) -> bool:
    """One of them would then separate thousands."""
    return any("," in cell for cell in cells) and any("." in cell for cell in cells)
