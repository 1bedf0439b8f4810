"""Every scheme's exponent side by side, with the user's own among them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from .. import fast
from ..contract.figures import Row, Table
from ..contract.study import Section
from ..filtering.particle_filter import Resampler
from ..harness.convergence.integrands import DIMENSIONS, cloud, half_spaces
from ..harness.convergence.regression import Rate, fit_rate, variance_figure
from .options import StudyOptions

CALLS = 100
PLOTTED = ("multinomial", "stratified", "systematic", "ssp")
#: For each way to hand the points over: whether we sort them first.
ORDERS = {"as drawn": False, "in Hilbert order": True}


def _rate(resample: Resampler, d: int, ordered: bool, sizes: Sequence[int], rng: Generator) -> Rate:
    errors = []
    for n in sizes:
        points = cloud(n, d)
        points = points[fast.hilbert_order(points)] if ordered else points
        # New weights for every call: on any one set, a single offset's variance is largely luck.
        weights = rng.uniform(1, 3, (CALLS, n))
        weights /= weights.sum(axis=1, keepdims=True)
        counts = [np.bincount(resample(each.copy(), points, rng), minlength=n) for each in weights]
        errors.append((np.array(counts) / n - weights) @ half_spaces(points))
    return fit_rate(sizes, errors)


def _cell(rate: Rate, simultaneous: int) -> str:
    return f"{rate.slope:.2f} ± {rate.reach(simultaneous):.2f}"


def every_scheme_section(
    resamplers: Mapping[str, Resampler], sizes: Sequence[int], options: StudyOptions
) -> tuple[Section, str]:
    rates: dict[tuple[str, str], list[Rate]] = {}
    for done, (name, resample) in enumerate(resamplers.items()):
        options.progress(done, len(resamplers))
        # A stream for each, so that adding a resampler changes no other's draws.
        rng = np.random.default_rng([options.seed, done])
        for order, ordered in ORDERS.items():
            rates[name, order] = [_rate(resample, d, ordered, sizes, rng) for d in DIMENSIONS]
    together, tables, figures = len(rates) * len(DIMENSIONS), [], []
    for order in ORDERS:
        rows: list[Row] = [
            [name, *(_cell(rate, together) for rate in rates[name, order])] for name in resamplers
        ]
        tables.append(Table(f"Points {order}", ["scheme", *(f"d = {d}" for d in DIMENSIONS)], rows))
        names = [*PLOTTED, "hilbert-stratified", *options.extra]
        in_the_plane = (rates[name, order][DIMENSIONS.index(2)] for name in names)
        series = [
            replace(rate.series(name, None)[0], style="line", group="")
            for name, rate in zip(names, in_the_plane, strict=True)
        ]
        figures.append(variance_figure(f"Points {order}, d = 2", series, caption=""))
    text = (
        "Slopes of the mean squared error for sixteen oblique half-spaces, with simultaneous 99.9% "
        f"intervals. Each of the {CALLS} calls at each N has its own weights. A scheme that sorts "
        "for itself is as steep in both tables."
    )
    summary = " ".join(
        f"For d = {', '.join(map(str, DIMENSIONS))}, {name} has slopes "
        + " and ".join(
            f"{', '.join(f'{rate.slope:.2f}' for rate in rates[name, order])} on points {order}"
            for order in ORDERS
        )
        + "."
        for name in ("stratified", *options.extra)
    )
    return Section("Every scheme", [text], figures, tables), summary
