"""Weights captured from a real filter: ``.npy``, JSON, CSV or plain text."""

import io
import json
import math
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ...contract.errors import InputError
from ...contract.validation import valid_weights
from .tables import WEIGHTS_HEADING, cells_of_table
from .text import decode, read_bytes

MEBIBYTES = 64
MOST_WEIGHTS = 2**20
#: Lets a file far past that be refused before it is parsed.
SEPARATORS_A_WEIGHT = 4
LONGEST_NUMBER = 400
LARGEST_EXPONENT = 400
DEEPEST_NESTING = 16

_NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[ed]([+-]?\d+))?)", re.ASCII)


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
        raise InputError(
            f"{shown} is negative, but no weight may be below zero; exponentiate log-weights first"
        )
    return value


def read_weights(path: Path) -> list[Fraction]:
    data = read_bytes(path, MEBIBYTES)
    if data.startswith((b"PK", b"\x80", b"\xd0\xcf", b"\x1f\x8b")):
        raise InputError(f"{path} is an archive, workbook or pickle; save it as .npy, CSV or JSON.")
    text = None if data.startswith(b"\x93NUMPY") else decode(data, path, only_ascii_matters=True)
    try:
        if text is None:
            return [Fraction(value) for value in valid_weights(_from_npy(data))]
        _require_few(max(map(text.count, "\n,;\t")) // SEPARATORS_A_WEIGHT)
        as_json = path.suffix.lower() == ".json" or _is_json(text)
        cells = list(_from_json(text) if as_json else cells_of_table(text))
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
            named = [key for key in value if WEIGHTS_HEADING.fullmatch(key.strip())] or list(value)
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
