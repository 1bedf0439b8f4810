"""Find the weights in CSV or plain text, refusing whatever could be read in two ways."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from ...contract.errors import InputError

WEIGHTS_HEADING = re.compile(r"w|weights?", re.IGNORECASE)
_LOGARITHMS = re.compile(r"(log|ln|l)[-_ .(]?(w|weights?)\)?|logits?", re.IGNORECASE)
# Missing values count as numbers, so that one in first place is not dropped as a heading.
_MEANT_AS_NUMBER = re.compile(
    r"[-+−.,]?\d|#|[-+]?(nan|inf|infinity|n/?a|null|none|-|\?)$|.*\s\d*[.,]\d+$", re.IGNORECASE
)
_NOT_DATA = re.compile(r"[\s\u200b,;|\"]*$|#(?![A-Z/0]+[!?]|N/A)|sep=.$|```")
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def cells_of_table(text: str) -> Iterator[tuple[str, str]]:
    """Each weight's place and its text, with decimal commas turned into points."""
    numbered = list(enumerate(text.replace("\xa0", " ").split("\n"), 1))
    if text.lstrip().startswith("["):
        # An array as NumPy prints it, wrapped at any point.
        cells = [(k, cell) for k, line in numbered for cell in re.findall(r"[^][\s]+", line)]
    else:
        cells = _weights_in(
            [(k, line.strip(" ")) for k, line in numbered if not _NOT_DATA.match(line)]
        )
    if commas := [(line, cell) for line, cell in cells if "," in cell]:
        place = f"line {commas[0][0]}: the comma in {commas[0][1][:40]!r}"
        if any("." in cell for _, cell in cells):
            raise InputError(f"{place} is unclear, since there are decimal points too")
        if all(_COULD_BE_THOUSANDS.fullmatch(cell) for _, cell in commas):
            raise InputError(f"{place} could mark decimals or thousands; use a point")
    return ((f"line {line}", cell.replace(",", ".")) for line, cell in cells)


def _weights_in(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    separator = _separator([line for _, line in lines])
    rows = [_Row(k, _cells(k, line, separator)) for k, line in lines]
    heading: list[str] = []
    for start, row in enumerate(rows):
        headed = len(heading) == 1 and WEIGHTS_HEADING.fullmatch(heading[0])
        if headed or _is_data(row.cells, last=start == len(rows) - 1):
            break
        heading = row.cells
    else:
        raise InputError("it holds no weights")
    rows = rows[start:]
    if len(heading) == 1 and _LOGARITHMS.fullmatch(heading[0]):
        raise InputError(f"its heading {heading[0]!r} names logarithms; exponentiate them first")
    if len(rows) == 1 and _named_column(heading) is None:
        first, *others = row.cells
        labelled = first and others and not _MEANT_AS_NUMBER.match(first)
        return [(row.line, cell) for cell in (others if labelled else row.cells)]
    column = _column(heading, rows)
    return [(row.line, "".join(row.cells[column : column + 1])) for row in rows]


def _separator(lines: list[str]) -> str:
    numeric = [line for line in lines if _MEANT_AS_NUMBER.match(line.lstrip('"'))] or lines
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in numeric]
    for separator in ";\t|":
        if any(separator in line for line in unquoted):
            return separator
    if not any("," in line for line in unquoted):
        return " "

    def all_like(pattern: str) -> bool:
        return len(unquoted) > 1 and all(re.fullmatch(pattern, line) for line in unquoted)

    # One column with decimal commas looks like two columns, unless it is headed or all below 1.
    before = lines[: lines.index(numeric[0])]
    headed = before and WEIGHTS_HEADING.fullmatch(before[-1].strip('"'))
    below_one = all_like(r"0(,\d+)?|\d(,\d+)?[eE]-\d+")
    return ";" if below_one or (headed and all_like(r"\d+(,\d+)?([eE][-+]?\d+)?%?")) else ","


def _cells(number: int, line: str, separator: str) -> list[str]:
    try:
        (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    cells = [cell.strip(" \u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]


def _is_data(cells: list[str], last: bool) -> bool:
    """A heading starts with a word. So may a lone row, if the word labels numbers."""
    if cells == ["", "0"] and not last:
        return False  # How pandas heads an index and an unnamed column.
    numbers = [bool(_MEANT_AS_NUMBER.match(cell)) for cell in cells if cell] or [True]
    decimals = any(re.fullmatch(r"\d*[.,]\d+", cell) for cell in cells)
    return numbers[0] or decimals or (len(numbers) > 2 - last and all(numbers[1:]))


def _named_column(heading: list[str]) -> int | None:
    named = [k for k, name in enumerate(heading) if WEIGHTS_HEADING.fullmatch(name)]
    if len(heading) == 2 and not heading[0]:
        return 1
    return named[0] if len(named) == 1 and len(heading) > 1 else None


def _column(heading: list[str], rows: list[_Row]) -> int:
    width, named = max(len(row.cells) for row in rows), _named_column(heading)
    if named is not None and width <= len(heading):
        return named
    filled = {k for row in rows for k, cell in enumerate(row.cells) if cell}
    if len(filled) <= 1:
        return min(filled, default=0)
    line = next(row.line for row in rows if len(row.cells) > 1)
    raise InputError(
        f"line {line}: there are several rows and several columns, or decimal commas; keep one row "
        "or one column, or head the column 'weights'"
    )
