"""Weights captured from a real filter, in whichever form they were saved."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ...contract.case import Floats
from ...contract.errors import InputError
from ...contract.text import printable
from ...contract.validation import valid_weights
from . import binary, nested
from .cells import MEBIBYTES, Cell, parse_number, parse_signed, require_few
from .layouts import Found
from .names import logarithm_scale
from .printouts import from_brackets, refuse_printouts
from .tables import from_table
from .text import decode, read_bytes

__all__ = ["Saved", "Weights", "parse_number", "read_file", "read_weights"]

#: Lets text far past the limit on weights be refused before it is parsed.
SEPARATORS_A_WEIGHT = 4
#: Log-weights whose largest is beyond this are shifted before they are exponentiated.
LARGEST_LOGARITHM = 13

_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_OTHER_FORMATS = {
    (b"\x80", b"\xd0\xcf", b"BZh9", b"\xfd7zXZ"): "a pickle, a workbook or an archive",
    (b"X\n\0", b"RDX"): "in R's own format",
    (b"\x89HDF", b"PAR1", b"ARROW1"): "HDF5, Parquet or Arrow",
}

#: Exact if it was saved as text.
Weights = Sequence[Fraction] | Floats


@dataclass(frozen=True)
class Saved:
    """Valid weights as they were saved, or the exponentials of saved logarithms."""

    vectors: Sequence[Weights] | Floats
    #: A sentence that says how many were read, from where, and with what sum.
    note: str


def read_file(path: Path, column: str | None = None) -> Saved:
    data = read_bytes(path, MEBIBYTES)
    try:
        with np.errstate(all="ignore"):
            found = _find(data, path, column)
            vectors, shifted = _numbers(found)
            return Saved(vectors, _note(path, found, vectors, shifted))
    except InputError as error:
        cause = printable(str(error)).rstrip(".")
        raise InputError(
            f"{cause}." if cause.startswith(str(path)) else f"{path}: {cause}."
        ) from None


def read_weights(
    path: Path, column: str | None = None, say: Callable[[str], object] = lambda note: None
) -> list[Fraction]:
    """The file's one vector, exactly. ``say`` is told what was read."""
    saved = read_file(path, column)
    if len(saved.vectors) > 1:
        raise InputError(f"{path} holds {len(saved.vectors):,} vectors of weights, not one.")
    say(saved.note)
    return [Fraction(weight) for weight in saved.vectors[0]]


def _find(data: bytes, path: Path, column: str | None) -> Found:
    suffix = path.suffix.lower()
    if data.startswith(b"\x1f\x8b"):
        data, suffix = binary.gunzipped(data), Path(path.stem).suffix.lower()
    if data.startswith(b"\x93NUMPY"):
        return nested.weights_in(binary.from_npy(data), column, "field")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return nested.weights_in(binary.from_npz(data), column, "array")
    if binary.is_mat(data, suffix):
        return nested.weights_in(binary.from_mat(data), column, "variable")
    for marks, what in _OTHER_FORMATS.items():
        if data.startswith(marks):
            raise InputError(f"it is {what}; save it as .npy, CSV or JSON")
    text = decode(data, path, only_ascii_matters=True)
    require_few(max(map(text.count, "\n,;\t")) // SEPARATORS_A_WEIGHT)
    start = text.lstrip()[:1]
    if suffix != ".json" and start != "{":
        refuse_printouts(text)
    # NumPy prints arrays in brackets too, but without commas.
    if suffix == ".json" or start == "{" or (start == "[" and ("," in text or '"' in text)):
        return nested.weights_in(nested.parse_json(text), column, "key")
    found = from_brackets(text, column) if start == "[" else from_table(text, column)
    return Found(_with_points(found.vectors), found.name, found.where)


def _with_points(vectors: Any) -> list[list[Cell]]:
    """Decimal commas as points, where nothing else could be meant."""
    cells = [cell for vector in vectors for cell in vector]
    if not (commas := [cell for cell in cells if "," in cell.text]):
        return list(vectors)
    place = f"{commas[0].place}: the comma in {commas[0].text[:40]!r}"
    if any("." in cell.text for cell in cells):
        raise InputError(f"{place} is unclear, since there are decimal points too")
    if all(_COULD_BE_THOUSANDS.fullmatch(cell.text) for cell in commas):
        raise InputError(f"{place} could mark decimals or thousands; use a point")
    return [[Cell(place, text.replace(",", ".")) for place, text in each] for each in vectors]


def _logarithm(text: str) -> float:
    if re.fullmatch(r"[-−]inf(inity)?", text.strip(), re.IGNORECASE):
        return -math.inf
    value = parse_signed(text)
    return float(value) if abs(value) < 1e300 else 1e300 if value > 0 else -1e300


def _parsed(cell: Cell, parse: Callable[[str], Any]) -> Any:
    try:
        return parse(cell.text)
    except InputError as error:
        raise InputError(f"{cell.place}: {error}") from None


def _exponentials(logarithms: Floats) -> tuple[Floats, bool]:
    """And whether they were shifted. The largest is then 2, so no sum is near 1 by chance."""
    top = np.where(np.isfinite(logarithms), logarithms, -np.inf).max(axis=-1, keepdims=True)
    far = np.isfinite(top) & (np.abs(top) > LARGEST_LOGARITHM)
    return np.exp(logarithms - np.where(far, top, 0)) * np.where(far, 2, 1), bool(far.any())


def _sound(weights: Any) -> Any:
    """A quick test of each row. Text has had its signs checked as it was parsed."""
    if not isinstance(weights, np.ndarray):
        return any(weights)
    return (np.isfinite(weights) & (weights >= 0)).all(axis=-1) & weights.any(axis=-1)


def _numbers(found: Found) -> tuple[Sequence[Weights] | Floats, bool]:
    scale, shifted = logarithm_scale(found.name), False
    # A matrix stays whole, since it may have millions of rows.
    whole = isinstance(found.vectors, np.ndarray)
    parts: list[Any] = [found.vectors] if whole else list(found.vectors)
    require_few(sum(len(part) for part in parts if not isinstance(part, np.ndarray)))
    for k, part in enumerate(parts):
        if isinstance(part, np.ndarray):
            require_few(part.shape[-1])
            part = part.astype(float)
        else:
            part = [_parsed(cell, _logarithm if scale else parse_number) for cell in part]
        if scale and len(part):
            part, far = _exponentials(scale * np.asarray(part))
            shifted |= far
        parts[k] = part
    vectors: Any = parts[0] if whole else parts
    sound = _sound(vectors) if whole else np.array([_sound(vector) for vector in vectors])
    for k in np.flatnonzero(~sound).tolist():
        try:
            valid_weights(vectors[k])
        except InputError as error:
            raise InputError(f"vector {k}: " * (len(vectors) > 1) + str(error)) from None
    return vectors, shifted


def _total(weights: Weights) -> Decimal:
    """As a Decimal, since it may be beyond the range of floats."""
    with suppress(OverflowError):
        if 1e-300 < (total := math.fsum(weights)) < math.inf:
            return Decimal(total)
    exact = [Fraction(weight) for weight in weights]
    return sum((Decimal(each.numerator) / each.denominator for each in exact), Decimal())


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _shown(total: Decimal) -> str:
    return f"{float(total):.10g}" if 1e-300 < total < 1e300 else f"{total:.6g}"


def _note(path: Path, found: Found, vectors: Sequence[Weights] | Floats, shifted: bool) -> str:
    ends: Any = vectors
    if isinstance(vectors, np.ndarray):
        sums = vectors.sum(axis=1)
        ends = vectors[[sums.argmin(), sums.argmax()]]
    sizes, totals = [len(each) for each in ends], [_total(each) for each in ends]
    logarithms = bool(logarithm_scale(found.name))
    count = _span(f"{min(sizes):,}", f"{max(sizes):,}")
    what = f"{count} {'log-' * logarithms}weight{'s' * (count != '1')}"
    what = f"{len(vectors):,} vectors of {what}" if len(vectors) > 1 else what
    where = f" ({'; '.join(found.where)})" if found.where else ""
    how = ("shifted and exponentiated, " if shifted else "exponentiated, ") * logarithms
    total = _span(_shown(min(totals)), _shown(max(totals)))
    return printable(f"Read {what} from {path}{where}; {how}they sum to {total}.")
