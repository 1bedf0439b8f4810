"""Which schemes converge: the distance between the particles and their offspring, as N grows."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from .. import fast, reference
from ..contract.case import Floats, Integers
from ..contract.figures import Figure, Row, Series, Table
from ..contract.study import Section, Study
from ..filtering.particle_filter import Resampler
from .options import StudyOptions

#: Points, and their weights.
Cloud = tuple[Floats, Floats]

SIZES = tuple(2**k for k in range(4, 17, 2))
CALLS = 40
SMALL_SIZES = (8, 16, 32, 64)
#: A plot has room for only some. The table has them all.
PLOTTED_ON_ORDINARY = (
    "multinomial",
    "stratified",
    "ssp",
    "hilbert-stratified",
    "kitagawa",
    "all to one",
)
PLOTTED_ON_INTERLEAVED = ("systematic", "stratified", "ssp", "hilbert-systematic")


def all_to_one(weights: Floats, _: Floats, rng: Generator) -> Integers:
    return np.repeat(fast.multinomial(weights, 1, rng), len(weights))


def ordinary(n: int, rng: Generator) -> Cloud:
    points = rng.standard_normal((n, 2))
    weights = np.exp(-((points - 0.5) ** 2).sum(axis=1) / 2)
    return points, weights / weights.sum()


def interleaved(n: int, rng: Generator) -> Cloud:
    """Light particles on the left and heavy ones on the right, in turn.

    Each pair fills two strata, so one offset keeps every light particle or none of them.
    """
    points = rng.random((n, 2))
    points[::2, 0] -= 1
    return points, np.tile([0.5, 1.5], n // 2) / n


def _distances(name: str, resample: Resampler, inputs: Sequence[Cloud], rng: Generator) -> Series:
    quantiles = []
    for points, weights in inputs:
        n, order = len(weights), fast.hilbert_order(points)
        counts = (np.bincount(resample(weights, points, rng), minlength=n) for _ in range(CALLS))
        distances = [np.abs((each / n - weights)[order].cumsum()).max() for each in counts]
        quantiles.append(np.quantile(distances, [0.5, 0.1, 0.9]))
    median, low, high = np.transpose(quantiles).tolist()
    return Series(name, median, [float(len(weights)) for _, weights in inputs], low, high, "line")


def _figure(series: Mapping[str, Series], names: Sequence[str]) -> Figure:
    caption = f"Medians of {CALLS} calls, with bands from the first decile to the last."
    title, chosen = "Kolmogorov distance along the curve", [series[name] for name in names]
    return Figure("curves", title, chosen, "N", "distance", log_x=True, log_y=True, caption=caption)


def _last_distances(figure: Figure) -> str:
    return ", ".join(f"{each.y[-1]:.2g} for {each.label}" for each in figure.series)


def _star_distances(resamplers: Mapping[str, Resampler], rng: Generator) -> Table:
    rows: list[Row] = [[name] for name in resamplers]
    for n in SMALL_SIZES:
        points, weights = interleaved(n, rng)
        for row, resample in zip(rows, resamplers.values(), strict=True):
            counts = np.bincount(resample(weights, points, rng), minlength=n)
            row.append(float(reference.star_distance(points, weights, counts)))
    return Table(
        "The exact star distance in the plane, in one call",
        ["scheme", *(f"N = {n}" for n in SMALL_SIZES)],
        rows,
    )


def study(options: StudyOptions, sizes: Sequence[int] = SIZES) -> Study:
    rng = np.random.default_rng(options.seed)
    everyone = {"all to one": all_to_one, **options.beside_our_schemes()}
    plain, hard = ([make(n, rng) for n in sizes] for make in (ordinary, interleaved))
    on_plain, on_hard = {}, {}
    for done, (name, resample) in enumerate(everyone.items()):
        options.progress(done, len(everyone))
        on_plain[name] = _distances(name, resample, plain, rng)
        on_hard[name] = _distances(name, resample, hard, rng)
    first = _figure(on_plain, [*PLOTTED_ON_ORDINARY, *options.extra])
    second = _figure(on_hard, [*PLOTTED_ON_INTERLEAVED, *options.extra])
    tested = {each.label: everyone[each.label] for each in second.series}
    rows: list[Row] = [[name, on_plain[name].y[-1], on_hard[name].y[-1]] for name in everyone]
    table = Table(
        f"Median distance at N = {sizes[-1]:,}", ["scheme", "ordinary", "interleaved"], rows
    )
    law = {tuple(4 * (i == k) for i in range(4)): weight for k, weight in enumerate([3, 4, 6, 7])}
    associated = "is not" if reference.association_witness(law) else "is"
    return Study(
        name="consistency",
        title="Which schemes converge",
        summary=[
            f"On ordinary input at N = {sizes[-1]:,}, the distance is {_last_distances(first)}.",
            f"On interleaved input it is {_last_distances(second)}.",
        ],
        sections=[
            Section(
                "Ordinary input",
                [
                    "A scheme is consistent just when this distance, taken along the Hilbert "
                    "curve, goes to 0.",
                    "Giving all offspring to one particle is unbiased, and by the oracle it "
                    f"{associated} negatively associated for weights 3, 4, 6, 7. Its counts stray "
                    "by the order of N, though, so it does not converge.",
                ],
                [first],
            ),
            Section(
                "Interleaved input",
                [
                    "Particles on the left, each due half an offspring, alternate with particles "
                    "on the right, due one and a half. A single offset keeps all those on the "
                    "left or none, so a quarter of the mass is misplaced at every N. Sorting "
                    "first, or drawing afresh for each pair, cures it."
                ],
                [second],
                [table, _star_distances(tested, rng)],
            ),
        ],
        seed=options.seed,
        settings={"largest N": sizes[-1], "calls": CALLS},
    )
