"""Which schemes converge: the distance between the particles and their offspring, as N grows."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from .. import fast, reference
from ..contract.case import Floats, Integers
from ..contract.figures import Figure, Row, Series, Table
from ..contract.study import Section, Study
from ..filtering.particle_filter import Resampler, our_resampler
from .options import StudyOptions

Input = Callable[[int, Generator], tuple[Floats, Floats]]

SIZES = tuple(2**k for k in range(4, 17, 2))
CALLS = 40
SMALL_SIZES = (8, 16, 32, 64)


def all_to_one(weights: Floats, _: Floats, rng: Generator) -> Integers:
    return np.repeat(fast.multinomial(weights, 1, rng), len(weights))


def ordinary(n: int, rng: Generator) -> tuple[Floats, Floats]:
    points = rng.standard_normal((n, 2))
    weights = np.exp(-((points - 0.5) ** 2).sum(axis=1) / 2)
    return points, weights / weights.sum()


def interleaved(n: int, rng: Generator) -> tuple[Floats, Floats]:
    """Light particles on the left and heavy ones on the right, in turn.

    Each pair fills two strata, so one offset keeps every light particle or none of them.
    """
    points = rng.random((n, 2))
    points[::2, 0] -= 1
    return points, np.tile([0.5, 1.5], n // 2) / n


def _resampler(name: str) -> Resampler:
    return all_to_one if name == "all to one" else our_resampler(name)


def _distances(name: str, make: Input, sizes: Sequence[int], rng: Generator) -> Series:
    quantiles = []
    for n in sizes:
        points, weights = make(n, rng)
        order, resample = fast.hilbert_order(points), _resampler(name)
        counts = (np.bincount(resample(weights, points, rng), minlength=n) for _ in range(CALLS))
        distances = [np.abs((each / n - weights)[order].cumsum()).max() for each in counts]
        quantiles.append(np.quantile(distances, [0.5, 0.1, 0.9]))
    median, low, high = np.transpose(quantiles).tolist()
    return Series(name, median, list(map(float, sizes)), low, high, "line")


def _plot(
    make: Input, names: Sequence[str], sizes: Sequence[int], rng: Generator
) -> tuple[Figure, str]:
    series = [_distances(name, make, sizes, rng) for name in names]
    caption = f"Medians of {CALLS} calls, with bands from the first decile to the last."
    figure = Figure(
        "curves",
        "Kolmogorov distance along the curve",
        series,
        "N",
        "distance",
        [],
        True,
        True,
        caption,
    )
    return figure, ", ".join(f"{each.y[-1]:.2g} for {each.label}" for each in series)


def _star_distances(names: Sequence[str], rng: Generator) -> Table:
    rows: list[Row] = [[name] for name in names]
    for n in SMALL_SIZES:
        points, weights = interleaved(n, rng)
        for row, name in zip(rows, names, strict=True):
            counts = np.bincount(_resampler(name)(weights, points, rng), minlength=n)
            row.append(float(reference.star_distance(points, weights, counts)))
    return Table(
        "The exact star distance in the plane, in one call",
        ["scheme", *(f"N = {n}" for n in SMALL_SIZES)],
        rows,
    )


def study(options: StudyOptions, sizes: Sequence[int] = SIZES) -> Study:
    rng = np.random.default_rng(options.seed)
    usual = (
        "multinomial",
        "residual",
        "stratified",
        "ssp",
        "hilbert-stratified",
        "kitagawa",
        "all to one",
    )
    tested = ("systematic", "stratified", "ssp", "hilbert-systematic")
    first, first_words = _plot(ordinary, usual, sizes, rng)
    second, second_words = _plot(interleaved, tested, sizes, rng)
    law = {tuple(4 * (i == k) for i in range(4)): weight for k, weight in enumerate([3, 4, 6, 7])}
    associated = "is not" if reference.association_witness(law) else "is"
    return Study(
        name="consistency",
        title="Which schemes converge",
        summary=[
            f"On ordinary input at N = {sizes[-1]:,}, the distance is {first_words}.",
            f"On interleaved input it is {second_words}.",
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
                [_star_distances(tested, rng)],
            ),
        ],
        seed=options.seed,
        settings={"largest N": sizes[-1], "calls": CALLS},
    )
