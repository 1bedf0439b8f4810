"""Pictures and tables as plain data, so that a renderer computes no statistics.

Every number is finite, because JSON has no NaN.
"""

from dataclasses import dataclass, field
from typing import Literal

Row = list[str | int | float]


@dataclass(frozen=True)
class Series:
    """Values of ``y``, with an optional interval from ``low`` to ``high`` about each."""

    label: str
    y: list[float]
    x: list[float] = field(default_factory=list)
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    style: Literal["points", "line", "dashed"] = "points"
    #: Series with the same group share a colour and marker: a measurement and its theory, say.
    group: str = ""


@dataclass(frozen=True)
class Figure:
    """A plot of ``kind``.

    ``bars``: each series has one ``y`` for each of ``categories``.
    ``curves``: each series has its own ``x``.
    ``heatmap``: each series is a row, and ``categories`` name the columns.
    """

    kind: Literal["bars", "curves", "heatmap"]
    title: str
    series: list[Series]
    x_label: str = ""
    y_label: str = ""
    categories: list[str] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[Row]
