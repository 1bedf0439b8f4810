"""Weights captured from a real filter: ``.npy``, JSON, CSV or plain text."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resampling_oracle.contract.errors import InputError
from resampling_oracle.contract.validation import valid_weights
from resampling_oracle.user_files import decode, read_bytes

MEBIBYTES = 64
MOST_WEIGHTS = 2**20
LONGEST_NUMBER = 400
LARGEST_EXPONENT = 400
DEEPEST_NESTING = 16

_NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[ed]([+-]?\d+))?)", re.ASCII)
_STARTS_A_NUMBER = re.compile(r"[-+−.,]?\d|[-+]?(nan|inf|infinity|na|null|none)$|#", re.IGNORECASE)
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_WEIGHTS_HEADING = re.compile(r"w|weights?", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_number(text: str) -> Fraction:
    """A weight as it is written, exactly.

    >>> parse_number("1/3"), parse_number("2.5e-1"), parse_number("10%")
    (Fraction(1, 3), Fraction(1, 4), Fraction(1, 10))
    """
    word, shown = text.strip().lower().replace("−", "-"), repr(text[:40])
    if len(word) > LONGEST_NUMBER:
        raise InputError(f"{shown}... is longer than the limit of {LONGEST_NUMBER} characters")
    match = _NUMBER.fullmatch(word.removesuffix("%").strip())
    if not match:
        kind = "a finite number" if word.lstrip("+-")[:3] in ("nan", "inf") else "a number"
        raise InputError(f"{shown} is not {kind}")
    if match[1] and abs(int(match[1])) > LARGEST_EXPONENT:
        raise InputError(f"{shown} has an exponent beyond the limit of {LARGEST_EXPONENT}")
    try:
        value = Fraction(match[0].replace("d", "e")) / (100 if word.endswith("%") else 1)
    except ZeroDivisionError:
        raise InputError(f"{shown} divides by zero") from None
    if value < 0:
        raise InputError(f"{shown} is negative, but no weight may be below zero")
    return value


def read_weights(path: Path) -> list[Fraction]:
    data = read_bytes(path, MEBIBYTES)
    if data.startswith((b"PK", b"\x80", b"\xd0\xcf", b"\x1f\x8b")):
        raise InputError(f"{path} is an archive, workbook or pickle; save it as .npy, CSV or JSON.")
    text = None if data.startswith(b"\x93NUMPY") else decode(data, path, only_ascii_matters=True)
    try:
        if text is None:
            return [Fraction(value) for value in valid_weights(_from_npy(data))]
        cells = list(_from_json(text) if _is_json(text) else _from_table(text))
        _require_few(len(cells))
        return valid_weights([_located(place, cell) for place, cell in cells])
    except InputError as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from None


def _located(place: str, cell: str) -> Fraction:
    try:
        return parse_number(cell)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _require_few(count: int) -> None:
    if count > MOST_WEIGHTS:
        raise InputError(f"it holds more than the limit of {MOST_WEIGHTS:,} weights")


def _from_npy(data: bytes) -> list[float]:
    file, layout = io.BytesIO(data), np.lib.format
    try:
        first_version = layout.read_magic(file) == (1, 0)
        header = layout.read_array_header_1_0 if first_version else layout.read_array_header_2_0
        shape, _, dtype = header(file)
        _require_few(math.prod(shape))
        if dtype.kind not in "fiu" or sum(side > 1 for side in shape) > 1:
            raise InputError(f"it holds {dtype} values of shape {shape}, not one row of numbers")
        values: list[float] = (
            np.load(io.BytesIO(data), allow_pickle=False).astype(float).ravel().tolist()
        )
    except InputError:
        raise
    except Exception as error:
        # NumPy parses the header as Python, and lets several kinds of error through.
        raise InputError(f"it is not a whole .npy file ({str(error)[:100]})") from None
    return values


def _is_json(text: str) -> bool:
    # NumPy prints arrays in brackets too, but without commas.
    start = text.lstrip()[:1]
    return start == "{" or (start == "[" and ("," in text or '"' in text))


def _from_json(text: str) -> Iterator[tuple[str, str]]:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError("a key appears twice")
        return dict(pairs)

    try:
        value = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=once_each
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"it is nested deeper than the limit of {DEEPEST_NESTING}") from None
    for _ in range(DEEPEST_NESTING):
        if isinstance(value, dict):
            named = [key for key in value if _WEIGHTS_HEADING.fullmatch(key.strip())] or list(value)
            if len(named) != 1:
                raise InputError('it needs exactly one key "weights"')
            value = value[named[0]]
        elif isinstance(value, list) and len(value) == 1 and isinstance(value[0], list | dict):
            value = value[0]
        else:
            break
    else:
        raise InputError(f"it is nested deeper than the limit of {DEEPEST_NESTING}")
    for index, entry in enumerate(value if isinstance(value, list) else [value]):
        alone = entry[0] if isinstance(entry, list) and len(entry) == 1 else entry
        if not isinstance(alone, str):
            raise InputError(f"entry {index} is not a number; one flat list of weights is needed")
        yield f"entry {index}", alone


def _from_table(text: str) -> Iterator[tuple[str, str]]:
    heading, rows = _split(text)
    if len(rows) <= 1:
        cells = [(row.line, cell) for row in rows for cell in row.cells]
    else:
        column = _column(heading, rows)
        cells = [(row.line, [*row.cells, ""][min(column, len(row.cells))]) for row in rows]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas and any("." in cell for _, cell in cells):
        raise InputError(
            f"line {commas[0][0]}: {commas[0][1]!r} has a comma, but other weights have points"
        )
    if commas and all(_COULD_BE_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise InputError(
            f"line {line}: the comma in {cell!r} could mark decimals or thousands; use a point"
        )
    return ((f"line {line}", cell.replace(",", ".")) for line, cell in cells)


def _split(text: str) -> tuple[list[str], list[_Row]]:
    """The last line before the numbers, and the lines of numbers, each as cells."""
    if text.lstrip().startswith("["):
        # A printed array wraps at any point, so each number goes on a line of its own.
        found = (
            (k, line.replace("[", " ").replace("]", " "))
            for k, line in enumerate(text.split("\n"), 1)
        )
        return [], [_Row(k, [cell]) for k, line in found for cell in line.split()]
    lines = [(k, line.strip(" \xa0")) for k, line in enumerate(text.split("\n"), 1)]
    lines = [
        (k, line)
        for k, line in lines
        if line.strip(' \t\xa0\u200b,;|"') and not re.match(r"#(?![A-Z/0]+[!?]|N/A)|sep=.$", line)
    ]
    _require_few(len(lines) - 100)
    if not lines:
        raise InputError("it holds no weights")
    separator = _separator([line for _, line in lines])
    rows = [_Row(k, _cells(k, line, separator)) for k, line in lines]
    start = next((k for k, row in enumerate(rows) if _is_data(row, k == len(rows) - 1)), None)
    if start is None:
        raise InputError("it holds no numbers")
    heading, rows = rows[start - 1].cells if start else [], rows[start:]
    if len(rows) == 1 and not _STARTS_A_NUMBER.match(rows[0].cells[0]):
        rows = [_Row(rows[0].line, rows[0].cells[1:])]
    return heading, rows


def _separator(lines: list[str]) -> str:
    numeric = [line for line in lines if _STARTS_A_NUMBER.match(line.lstrip('"'))] or lines
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in numeric]
    for separator in ";\t|":
        if any(separator in line for line in unquoted):
            return separator
    if not any("," in line for line in unquoted):
        return " "
    one_heading = numeric[0] != lines[0] and not any(
        "," in line for line in lines[: lines.index(numeric[0])]
    )
    below_one = all(re.fullmatch(r"0(,\d+)?|\d(,\d+)?[eE]-\d+", line) for line in unquoted)
    decimals = len(unquoted) > 1 and all(
        re.fullmatch(r"\d+(,\d+)?([eE][-+]?\d+)?%?", line) for line in unquoted
    )
    named = one_heading and _WEIGHTS_HEADING.fullmatch(
        lines[lines.index(numeric[0]) - 1].strip('"')
    )
    return ";" if decimals and (named or below_one) else ","


def _cells(number: int, line: str, separator: str) -> list[str]:
    try:
        (cells,) = csv.reader(
            [line.replace("\xa0", " ")], delimiter=separator, skipinitialspace=True
        )
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    cells = [cell.strip(" \u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]


def _is_data(row: _Row, last: bool) -> bool:
    """A heading starts with a word. So may a lone row, if the word labels numbers."""
    numbers = [bool(_STARTS_A_NUMBER.match(cell)) for cell in row.cells]
    if not row.cells[0] and row.cells[1:] == ["0"] and not last:
        return False  # How pandas heads an index and an unnamed column.
    first = next((k for k, cell in enumerate(row.cells) if cell), 0)
    return numbers[first] or (len(numbers) > 1 and all(numbers[1:]) and (last or len(numbers) > 2))


def _column(heading: list[str], rows: list[_Row]) -> int:
    width = max(len(row.cells) for row in rows)
    filled = [
        k for k in range(width) if any(row.cells[k : k + 1] not in ([], [""]) for row in rows)
    ]
    if len(filled) == 1:
        return filled[0]
    named = [k for k, name in enumerate(heading) if _WEIGHTS_HEADING.fullmatch(name)]
    if len(heading) == width and (len(named) == 1 or (width == 2 and not heading[0])):
        return named[0] if named else 1
    line = next(row.line for row in rows if len(row.cells) > 1)
    raise InputError(
        f"line {line}: there are several rows and several columns, or decimal commas; keep one row "
        "or one column, or head the column 'weights'"
    )
