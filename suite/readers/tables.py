"""Find the weights in CSV or plain text, refusing whatever could be read in two ways."""

import re
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from ...contract.errors import InputError
from . import names
from .cells import Cell, rough_values, sum_to_one
from .layouts import Found, from_matrix, no_such_column, steps_in
from .rows import MEANT_AS_NUMBER, Row, Table, counts_up, split_table

_NUMBERED = re.compile(r"(\D*)(\d+)\W?")


def from_table(text: str, asked: str | None) -> Found:
    table = split_table(text)
    rows, labels = table.rows, _column_names(table)
    filled = {k for row in rows for k, cell in enumerate(row.cells) if cell}
    if len(filled) <= 1 and len(labels) <= 1:
        column = _cells(rows, min(filled, default=0))
        found = _titled(table, steps_in(column, [], _blocks(rows)), asked)
        if column[0].text == "0" and not table.above and all("." in c.text for c in column[1:]):
            return replace(found, where=("with its first line, 0, which may be pandas's heading",))
        return found
    if labels and (under := _under_heading(labels, rows, asked)):
        return under
    if len(rows) == 1:
        return _lone_row(table, labels, asked)
    return _unheaded(table, labels, asked)


def _cells(rows: list[Row], k: int) -> list[Cell]:
    return [Cell(f"line {row.line}", "".join(row.cells[k : k + 1])) for row in rows]


def _across(row: Row, places: range | list[int]) -> list[Cell]:
    return [Cell(f"line {row.line}", "".join(row.cells[k : k + 1])) for k in places]


def _blocks(rows: list[Row]) -> list[int]:
    return [0, *accumulate(after.line > before.line + 1 for before, after in pairwise(rows))]


def _column_names(table: Table) -> list[str]:
    """A name for each column, with "" over row labels; none if there is only a title."""
    rows, heading = table.rows, table.heading
    width = max(len(row.cells) for row in rows)
    for above in filter(None, [heading, *table.above[-1:]]):
        cells = above.cells
        if len(cells) == width > 1:
            return cells
        # Rows may leave their last cells empty, but words with spaces between are a title.
        if above is heading and len(cells) > width and re.search("[,;\t|]", above.text):
            if width > 1 or any(map(names.PLAIN.fullmatch, cells[1:])):
                return cells
        elif above is heading and len(cells) == width - 1 and _has_row_names(above, rows):
            return ["", *cells]
        elif above is heading and len(cells) > width > 1 and any(map(names.PLAIN.fullmatch, cells)):
            return cells if len(rows) > 1 else []
    return []


def _has_row_names(heading: Row, rows: list[Row]) -> bool:
    """R's tables and pandas's printouts have no heading over their first column."""
    if all(row.text.startswith('"') and not row.text.endswith('"') for row in rows):
        return True
    could_be_decimals = all(re.fullmatch(r"[^.]*\d,\d[^.]*", row.text) for row in rows)
    enough = len(rows) > 1 or len(_family(heading.cells)) == len(heading.cells) > 1
    return enough and not could_be_decimals and counts_up([row.cells[0] for row in rows])


def _family(labels: list[str]) -> list[int]:
    """The places of columns such as w1, w2, w3, if there is one such run."""
    runs: dict[str, dict[int, str]] = {}
    for k, label in enumerate(labels):
        if found := _NUMBERED.fullmatch(label):
            runs.setdefault(found[1], {})[k] = found[2].lstrip("0") or "0"
    stems = [stem for stem, run in runs.items() if len(run) > 1 and counts_up([*run.values()])]
    stems = [stem for stem in stems if names.names_weights(stem)] or stems
    return list(runs[stems[0]]) if len(stems) == 1 else []


def _under_heading(labels: list[str], rows: list[Row], asked: str | None) -> Found | None:
    family = _family(labels)
    chosen: int | None
    if asked is not None:
        chosen = names.named(labels, asked, "column")
    elif len(labels) == 2 and not labels[0]:
        chosen = 1
    else:
        taken = set(family)
        apart = ["" if k in taken else name for k, name in enumerate(labels)]
        chosen = names.of_weights(apart, lambda k: rough_values(_cells(rows, k)), "column")
    if chosen is None:
        return _wide(labels, family, rows) if family else None
    if len(rows) == 1 and asked is None and not names.PLAIN.fullmatch(labels[chosen]):
        # More likely a title over a row of weights than a table of one particle.
        return None if labels[0] else Found([_cells(rows, chosen)], labels[chosen])
    others = [(name, _cells(rows, k)) for k, name in enumerate(labels) if k != chosen]
    found = steps_in(_cells(rows, chosen), others, _blocks(rows))
    where = f"column {names.listing([labels[chosen]])}"
    return replace(found, name=labels[chosen], where=(where, *found.where))


def _wide(labels: list[str], family: list[int], rows: list[Row]) -> Found:
    """A column for each particle, if the sums or the names bear that out."""
    stem = re.sub(r"\d.*", "", labels[family[0]])
    vectors = [_across(row, family) for row in rows]
    # A table on its side has its names in the first column.
    sides = {row.cells[0] for row in rows} if family[0] else set()
    if not names.names_weights(stem) and any(map(names.names_weights, sides)):
        if len(sides) > 1:
            raise InputError("its rows are different quantities; keep only the weights")
        (stem,) = sides
    values = np.array([rough_values(vector) for vector in vectors])
    by_name = names.names_weights(stem) and len(family) > 2 and not sum_to_one(values, 0).any()
    if not (len(rows) == 1 or by_name or sum_to_one(values).all()):
        raise names.undecided([label for label in labels if label], "column")
    span = " to ".join(names.listing([labels[k]]) for k in (family[0], family[-1]))
    return Found(vectors, stem, (f"columns {span}", *["a vector a row"] * (len(rows) > 1)))


def _titled(table: Table, found: Found, asked: str | None, label: str = "") -> Found:
    """What stands above unnamed numbers may still name them, or say that they are logarithms."""
    titles = [re.sub(r"^name: ", "", row.text).strip('",;=|\t ') for row in table.above]
    titles += [label] * bool(label)
    if asked is not None:
        if not titles:
            raise no_such_column(asked)
        names.named(titles, asked, "column")
    if name := next((title for title in reversed(titles) if names.logarithm_scale(title)), ""):
        later = titles[titles.index(name) + 1 :]
        if not any(map(names.PLAIN.fullmatch, later)):
            return replace(found, name=name, where=(f"under {names.listing([name])}", *found.where))
    doubtful = titles and names.mentions_logarithms(titles[-1])
    if doubtful and not all(sum_to_one(rough_values(vector)) for vector in found.vectors):
        raise InputError(
            f"{names.listing(titles[-1:])} may mean that it holds logarithms; head it "
            "'log_weights' or 'weights'"
        )
    if titles and names.names_weights(titles[-1]):
        return replace(found, where=(f"under {names.listing(titles[-1:])}", *found.where))
    return found


def _lone_row(table: Table, labels: list[str], asked: str | None) -> Found:
    (row,), heading = table.rows, table.heading
    first, width = row.cells[0], len(row.cells)
    is_word = bool(first) and not MEANT_AS_NUMBER.match(first)
    labelled = is_word or (labels[:1] == [""] and bool(first))
    cells = _across(row, range(labelled, width))
    if is_word and heading and len(heading.cells) == width == 2 and heading.cells[1].isdigit():
        raise InputError(
            f"line {heading.line}: this could be a title or a labelled weight; head the columns"
        )
    if is_word and re.search(r"[=:(\[] *[-+.\d]+$", first) and not sum_to_one(rough_values(cells)):
        raise InputError(f"line {row.line}: {first[:40]!r} could be a label or hold a weight")
    return _titled(table, Found([cells]), asked, first * is_word)


def _unheaded(table: Table, labels: list[str], asked: str | None) -> Found:
    """Several rows and several columns, none of which is named as the weights."""
    rows = table.rows
    firsts, width = [row.cells[0] for row in rows], max(len(row.cells) for row in rows)
    used = [k for k in range(width) if any(cell.text for cell in _cells(rows, k))]
    worded = all(first and not MEANT_AS_NUMBER.match(first) for first in firsts)
    indexed = not labels and counts_up(firsts) and all("." in row.text for row in rows)
    places = used[worded or labels[:1] == [""] or (indexed and width == 2) :]
    found = None
    if asked is not None:
        found = from_matrix([_across(row, range(width)) for row in rows], asked)
    elif len(places) == 1 or not labels:
        matrix = [_across(row, [k for k in places if k < len(row.cells)] or [0]) for row in rows]
        for start in range(1 + (indexed and width > 2)):
            vectors = [vector[start:] for vector in matrix]
            found = found or from_matrix(vectors, None, rows_are_vectors=False)
    if found:
        if len(places) == 1 and labels:
            return replace(found, name=labels[places[0]])
        return _titled(table, found, None)
    if labels:
        raise names.undecided([label for label in labels if label], "column")
    line = next(row.line for row in rows if len(row.cells) > 1)
    raise InputError(
        f"line {line}: there are several rows and several columns, or decimal commas; head the "
        "column 'weights', or give its number from 0 with --weights-column"
    )
