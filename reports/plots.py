"""Figures as inline SVG that follows the page's colour scheme."""

import io
import re
import textwrap
import warnings
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ..contract.figures import Figure, Series
from ..contract.text import printable

# Stand-ins, swapped for CSS variables in the SVG.
INK = "#010101"
COLOURS = [f"#02020{k}" for k in range(8)]
# So that no meaning rests on colour alone.
MARKERS = "osD^vP<X"
HATCHES = ("", "////", "....", "xxxx")
STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    **dict.fromkeys(
        ["text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"], INK
    ),
}
MOST_MARKERS = 14


def _label(text: str) -> str:
    # Matplotlib leaves out a label that starts with an underscore.
    return printable(text, 60).lstrip("_")


def _bars(axes: Axes, figure: Figure) -> None:
    width, places = 0.8 / len(figure.series), np.arange(len(figure.categories))
    for k, series in enumerate(figure.series):
        colour, hatch = COLOURS[k % 8], HATCHES[k % 4]
        bars = axes.bar(
            places - 0.4 + (k + 0.5) * width,
            series.y,
            width * 0.9,
            yerr=_reach(series),
            label=_label(series.label),
            facecolor="none" if hatch else colour,
            edgecolor=colour,
            ecolor=INK,
            hatch=hatch,
        )
        if len(places) * len(figure.series) <= 8:
            axes.bar_label(bars, fmt="%.4g", padding=2, fontsize=9.5)
    crowded = sum(map(len, figure.categories)) > 44 and len(places) > 4
    names = [
        textwrap.fill(_label(name), 60 if crowded else 52 // len(places))
        for name in figure.categories
    ]
    axes.set_xticks(
        places, names, rotation=60 if crowded else 0, ha="right" if crowded else "center"
    )
    axes.set_xlim(-0.6 - 0.4 * (len(places) == 1), len(places) - 0.4 + 0.4 * (len(places) == 1))
    axes.margins(y=0.12)


def _reach(series: Series) -> Any:
    if not series.low:
        return None
    return np.abs([np.subtract(series.y, series.low), np.subtract(series.high, series.y)])


def _curves(axes: Axes, figure: Figure) -> None:
    groups = list(dict.fromkeys(series.group or series.label for series in figure.series))
    for series in figure.series:
        k = groups.index(series.group or series.label) % 8
        look: Any = {"color": COLOURS[k], "label": _label(series.label)}
        if series.style == "points":
            axes.errorbar(
                series.x, series.y, _reach(series), fmt=MARKERS[k], markersize=4.5, **look
            )
            continue
        if series.style == "line" and not series.group:
            look |= {
                "marker": MARKERS[k],
                "markersize": 4,
                "markevery": len(series.x) // MOST_MARKERS + 1,
            }
        axes.plot(
            series.x, series.y, "--" if series.style == "dashed" else "-", linewidth=1.3, **look
        )
        if series.low:
            axes.fill_between(
                series.x, series.low, series.high, color=COLOURS[k], alpha=0.15, linewidth=0
            )
    if all(x == int(x) for series in figure.series for x in series.x):
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))


def _heat_map(axes: Axes, figure: Figure) -> None:
    values = np.array([series.y for series in figure.series])
    # Scaled to the off-diagonal entries, which a large diagonal would wash out.
    limit = float(np.abs(values - np.tril(np.triu(values))).max()) * 1.6 or 1.0
    mesh = axes.pcolormesh(values, cmap="RdBu_r", vmin=-limit, vmax=limit)
    mesh.set_linewidth(0)
    for (row, column), value in np.ndenumerate(values if len(values) <= 10 else np.empty((0, 0))):
        ink = "#fefefe" if abs(value) > 0.6 * limit else "#111111"
        words = f"{round(value, 2) + 0:.2f}"
        axes.text(column + 0.5, row + 0.5, words, ha="center", va="center", color=ink, size=9)
    axes.set_xticks(np.arange(values.shape[1]) + 0.5, map(_label, figure.categories))
    axes.set_yticks(
        np.arange(len(values)) + 0.5, [_label(series.label) for series in figure.series]
    )
    axes.invert_yaxis()


def _draw(figure: Figure) -> Canvas:
    entries = len(figure.series) if figure.kind != "heatmap" else 0
    longest = max(len(_label(series.label)) for series in figure.series)
    columns = max(min(entries, 3, 62 // (longest + 6)), 1)
    canvas = Canvas((5, 2.9 + 0.2 * -(-entries // columns)), layout="constrained")
    axes = canvas.subplots()
    {"bars": _bars, "curves": _curves, "heatmap": _heat_map}[figure.kind](axes, figure)
    axes.set(xlabel=_label(figure.x_label), ylabel=_label(figure.y_label))
    if figure.log_x:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{x:,.0f}" if x >= 1 else f"{x:g}")
        )
    if figure.log_y:
        axes.set_yscale("log")
        narrow = axes.get_ylim()[1] < 8 * axes.get_ylim()[0]
        form = "g" if narrow or axes.get_ylim()[0] > 1e-4 else ".0e"
        plain = FuncFormatter(lambda y, _: format(y, form))
        axes.yaxis.set(major_formatter=plain, minor_formatter=plain if narrow else NullFormatter())
    if entries > 1:
        handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        labels = [
            name
            for name in dict.fromkeys(_label(s.label) for s in figure.series)
            if name in handles
        ]
        canvas.legend(
            [handles[name] for name in labels],
            labels,
            loc="outside lower center",
            ncols=columns,
            columnspacing=1,
        )
    return canvas


def to_svg(figure: Figure, name: str) -> str:
    """``name`` keeps the ids of one page's figures apart."""
    figure = replace(figure, series=[series for series in figure.series if series.y])
    if not figure.series:
        return ""
    file = io.StringIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        # The browser supplies the fonts, so a glyph that Matplotlib lacks is no concern.
        warnings.simplefilter("ignore")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**STYLE, "svg.hashsalt": name})
        _draw(figure).savefig(file, format="svg", transparent=True)
    svg = file.getvalue()
    svg = re.sub(
        r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.S
    )

    def restyled(tag: re.Match[str]) -> str:
        text = re.sub(r'^<g id="[^"]*"', "<g", tag[0]).replace(INK, "currentColor")
        text = re.sub(r"'DejaVu Sans'[^;\"]*", "system-ui, sans-serif", text)
        return re.sub(r"#02020(\d)", r"var(--series-\1)", text)

    return re.sub(r"<[^>]*>", restyled, svg).replace("<svg ", '<svg aria-hidden="true" ', 1)
