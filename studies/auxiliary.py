"""The best auxiliary function η depends on the resampling scheme."""

from functools import cache

import numpy as np

from resampling_oracle.contract.case import Floats
from resampling_oracle.contract.figures import Figure, Row, Series, Table
from resampling_oracle.contract.study import Section, Study
from resampling_oracle.filtering.bounded import GRID, Bounded, Quadrature
from resampling_oracle.filtering.particle_filter import our_resampler, run_filter
from resampling_oracle.studies.intervals import Estimate, mean_of
from resampling_oracle.studies.options import StudyOptions
from resampling_oracle.studies.runs import generator, repeat

# Parents near 0 hardly move and score well for sure; those near 1 move far and score by luck.
MODEL = Bounded((0.5, 0.0), (0.6, 0.16), noise=(0.01, 0.7), floor=0.002)
SCHEMES = ("multinomial", "hilbert-stratified")
#: Each scheme's optimum, in the same order, and then the usual choice.
CHOICES = ("root mean square", "standard deviation", "mean")
PARTICLES, FILTERS, RUNS = 512, 400, 50


@cache
def _laws() -> tuple[Quadrature, list[Floats]]:
    """The model's laws, and each choice of η: that summary of the child's potential."""
    laws, potential = Quadrature(MODEL), MODEL.potential(1, GRID)
    mean, variance = laws.kernel @ potential, laws.move_variance(potential)
    return laws, [np.sqrt(variance + mean**2), np.sqrt(variance), mean]


def limiting_variance(scheme: str, eta: Floats) -> float:
    """The limit of N times the relative variance that the last step adds to the likelihood."""
    laws, (root_mean_square, deviation, mean) = _laws()
    parents = laws.filtering(0)
    if scheme == "multinomial":
        added = (parents @ eta) * (parents @ (root_mean_square**2 / eta)) - (parents @ mean) ** 2
    else:
        added = (parents @ eta) * (parents @ (deviation**2 / eta))
    return float(added) / laws.increment(1) ** 2


def _errors(scheme: str, eta: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The likelihood's relative error: from the last step alone, and in all."""
    laws, (*_, mean) = _laws()

    def at(points: Floats, values: Floats) -> Floats:
        return np.asarray(np.interp(points[:, 0], GRID, values))

    first, last = run_filter(
        MODEL, PARTICLES, our_resampler(scheme), rng, lambda _, x: np.log(at(x, eta))
    )
    step = np.exp(last.log_likelihood - first.log_likelihood) - first.weights @ at(
        first.points, mean
    )
    return step / laws.increment(1), np.exp(last.log_likelihood) / (
        laws.increment(0) * laws.increment(1)
    ) - 1


def _one_run(seed: np.random.SeedSequence) -> Floats:
    rng, etas = generator(seed), _laws()[1]
    return np.array(
        [[[_errors(s, eta, rng) for eta in etas] for s in SCHEMES] for _ in range(FILTERS)]
    )


def study(options: StudyOptions, runs: int = RUNS) -> Study:
    settings: dict[str, str | int | float] = {"N": PARTICLES, "filters": runs * FILTERS}
    errors = repeat(_one_run, runs, {"study": "auxiliary", **settings}, options)
    measured = mean_of(PARTICLES * errors.reshape(-1, len(SCHEMES), len(CHOICES), 2) ** 2)
    (low, high), etas = measured.limits(), _laws()[1]
    figures, summary = [], []
    rows: list[Row] = []
    for k, scheme in enumerate(SCHEMES):
        limits = [limiting_variance(scheme, eta) for eta in etas]
        own = [each[k, :, 0].tolist() for each in (measured.value, low, high)]
        series = [Series("limit", limits), Series("measured", own[0], low=own[1], high=own[2])]
        figures.append(
            Figure(
                "bars",
                f"Under {scheme} resampling",
                series,
                "η",
                "N · relative variance",
                list(CHOICES),
            )
        )
        rows += [
            [f"{scheme}, {name}", limits[j], measured.words((k, j, 0)), measured.words((k, j, 1))]
            for j, name in enumerate(CHOICES)
        ]
        step = Estimate(measured.value[k, :, 0], measured.noise[k, :, 0])
        ratios = step.over(Estimate(step.value[k], step.noise[k]))
        others = " and ".join(
            f"{ratios.words(j)} times with the {name}" for j, name in enumerate(CHOICES) if j != k
        )
        summary.append(
            f"Under {scheme}, the theory's η is the {CHOICES[k]}; "
            f"the last step's variance is {others}."
        )
    shapes = [
        Series(name, (eta / eta.mean())[10::20].tolist(), GRID[10::20].tolist(), style="line")
        for name, eta in zip(CHOICES, etas, strict=True)
    ]
    return Study(
        name="auxiliary",
        title="The best auxiliary function depends on the scheme",
        summary=summary,
        sections=[
            Section(
                "Three choices of η",
                [
                    "A bootstrap model on [0, 1], with one resampling step. Each η summarises the "
                    "potential that a parent's child will get. The mean is the usual choice."
                ],
                [Figure("curves", "η, scaled to average 1", shapes, "parent", "η")],
            ),
            Section(
                "The variance of the likelihood",
                [
                    "The bars show what the last step adds. The whole variance also has the "
                    "first step's, which no η changes. Intervals are 95%."
                ],
                figures,
                [
                    Table(
                        "N times the relative variance",
                        ["scheme and η", "limit", "last step", "whole"],
                        rows,
                    )
                ],
            ),
        ],
        seed=options.seed,
        settings=settings,
    )
