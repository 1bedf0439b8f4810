"""Split CSV or plain text into rows of cells, and what stands above them."""

import csv
import re
from typing import NamedTuple

from ...contract.errors import InputError
from .names import PLAIN, logarithm_scale

# Missing values count as numbers, so that one in first place is not dropped as a heading.
MEANT_AS_NUMBER = re.compile(
    r"[-+−.,]?\d|#|[-+]?(nan|inf|infinity|n/?a|null|none|-|\?)$|.*\s\d*[.,]\d+$", re.IGNORECASE
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%")
_BLANK = re.compile(r"[\s\u200b,;|\"]*$|sep=.$|```|\|? *:?-{3,}:? *\|[-:| ]*$")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


class Table(NamedTuple):
    #: Titles, comments and the heading, in order. A comment has lost its mark.
    above: list[Row]
    #: The last of those that is no comment.
    heading: Row | None
    rows: list[Row]


def split_table(text: str) -> Table:
    numbered = enumerate(text.replace("\xa0", " ").split("\n"), 1)
    lines = [(k, line.strip(" ")) for k, line in numbered if not _BLANK.match(line)]
    comments = {k: line.lstrip("#% ") for k, line in lines if _COMMENT.match(line)}
    lines = [(k, line) for k, line in lines if k not in comments]
    separator = _separator([line for _, line in lines])
    rows = [Row(k, _cells(k, line, separator), line) for k, line in lines]
    heading: Row | None = None
    for start, row in enumerate(rows):
        if (heading and _heads_one_column(heading.text)) or _is_data(row, row is rows[-1]):
            above = rows[:start]
            break
        heading = row
    else:
        raise InputError("it holds no weights")
    for k, comment in comments.items():
        if k < row.line:
            # numpy.savetxt leaves the heading's separator to the user.
            cells = re.split(r"\s*[,;\t|]\s*" if re.search("[,;\t|]", comment) else " +", comment)
            above.append(Row(k, [cell.strip('"') for cell in cells], comment))
    return Table(sorted(above), heading, rows[len([r for r in rows if r.line < row.line]) :])


def _heads_one_column(line: str) -> bool:
    return bool(PLAIN.fullmatch(line.rstrip(",;\t|").strip('" \u200b')))


def _separator(lines: list[str]) -> str:
    numeric = [line for line in lines if MEANT_AS_NUMBER.match(line.lstrip('"'))] or lines
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in numeric]
    for separator in ";\t|":
        if any(separator in line for line in unquoted):
            return separator
    if not any("," in line for line in unquoted):
        return " "

    def all_like(pattern: str) -> bool:
        return len(unquoted) > 1 and all(re.fullmatch(pattern, line) for line in unquoted)

    # One column with decimal commas looks like two columns, unless it is headed or all below 1.
    before = "".join(lines[: lines.index(numeric[0])][-1:])
    headed = "," not in before and (_heads_one_column(before) or logarithm_scale(before))
    two_names = re.fullmatch(r'("?\w*"?),("?[^\W\d]\w*"?)', before)
    below_one = not two_names and all_like(r"0(,\d+)?|\d(,\d+)?[eE]-\d+")
    return (
        ";" if below_one or (headed and all_like(r"-?\d+(,\d+)?([eE][-+]?\d+)?%?|-[iI]nf")) else ","
    )


def _cells(number: int, line: str, separator: str) -> list[str]:
    try:
        (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    cells = [cell.strip(" \u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]


def counts_up(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    first = int(cells[:1] == ["1"])
    return all(cell == str(k) for k, cell in enumerate(cells, first))


def _is_data(row: Row, last: bool) -> bool:
    """A heading starts with a word. So may a row, if the word labels numbers."""
    cells = row.cells
    # How pandas heads unnamed columns, with an index and without.
    if not last and cells[:2] in (["", "0"], ["0", "1"]):
        numbers = cells[not cells[0] :]
        if counts_up(numbers) and (not cells[0] or len(numbers) > 2):
            return False
    meant = [bool(MEANT_AS_NUMBER.match(cell)) for cell in cells if cell] or [True]
    decimals = any(re.fullmatch(r"-?\d*[.,]\d+|-?\d[.,]?\d*[eE][-+]\d+", cell) for cell in cells)
    return meant[0] or decimals or (len(meant) > 2 - last and all(meant[1:]))
