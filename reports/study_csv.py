"""Every number of a study, as one long CSV table."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from ..contract.study import Study
from ..contract.text import printable

Cell = str | float | None


def _rows(study: Study) -> Iterator[tuple[Cell, ...]]:
    for section in study.sections:
        for figure in section.figures:
            for series in figure.series:
                places = series.x or figure.categories
                columns: list[Sequence[Cell]] = [places, series.y, series.low, series.high]
                for values in zip_longest(*columns):
                    yield section.title, figure.title, series.label, *values
        for table in section.tables:
            for row in table.rows:
                for column, value in zip(table.columns[1:], row[1:], strict=True):
                    yield section.title, table.title, column, row[0], value, None, None


def _as_text(cell: Cell) -> Cell:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.startswith(("=", "+", "-", "@")) + printable(cell)


def to_csv(study: Study) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["section", "title", "series", "x", "value", "low", "high"])
    writer.writerows(map(_as_text, row) for row in _rows(study))
    return file.getvalue()
