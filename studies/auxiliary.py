"""The best auxiliary function η depends on the resampling scheme."""

from functools import cache

import numpy as np

from ..contract.case import Floats
from ..contract.figures import Figure, Row, Series, Table
from ..contract.study import Section, Study
from ..filtering.bounded import GRID, Bounded, Quadrature
from ..filtering.particle_filter import our_resampler, run_filter
from .intervals import Estimate, mean_of
from .options import StudyOptions
from .runs import generator, repeat

# Parents near 0 move little and score well for sure; those near 1 move far and score by luck.
# Every move has real spread: where the potential's deviation nearly vanishes, dividing by it
# leaves ordered resampling a large variance that only a huge N would remove.
MODEL = Bounded((0.5, 0.1), (0.6, 0.16), noise=(0.06, 0.3), floor=0.002)
SCHEMES = ("multinomial", "hilbert-stratified")
#: Each scheme's optimum, in the same order, and then the usual choice.
CHOICES = ("root mean square", "standard deviation", "mean")
PARTS = ("last step", "whole")
PARTICLES, FILTERS, RUNS = 512, 400, 50


@cache
def _laws() -> tuple[Quadrature, list[Floats]]:
    """The model's laws, and each choice of η: that summary of the child's potential."""
    laws, potential = Quadrature(MODEL), MODEL.potential(1, GRID)
    mean, variance = laws.kernel @ potential, laws.move_variance(potential)
    return laws, [np.sqrt(variance + mean**2), np.sqrt(variance), mean]


def limiting_variances(scheme: str, eta: Floats) -> tuple[float, float]:
    """The limits of N times the likelihood's relative variance: the last step's, and the whole."""
    laws, (root_mean_square, deviation, mean) = _laws()
    parents = laws.filtering(0)
    if scheme == "multinomial":
        added = (parents @ eta) * (parents @ (root_mean_square**2 / eta)) - (parents @ mean) ** 2
    else:
        added = (parents @ eta) * (parents @ (deviation**2 / eta))
    last = float(added) / laws.increment(1) ** 2
    first = laws.predictive[0] @ (laws.relative_weight(0) * mean / laws.increment(1) - 1) ** 2
    return last, last + float(first)


def _errors(scheme: str, eta: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The likelihood's relative error: from the last step alone, and in all."""
    laws, (*_, mean) = _laws()

    def log_eta(_: int, points: Floats) -> Floats:
        return np.asarray(np.log(np.interp(points[:, 0], GRID, eta)))

    first, last = run_filter(MODEL, PARTICLES, our_resampler(scheme), rng, log_eta)
    due = first.weights @ np.interp(first.points[:, 0], GRID, mean)
    step = np.exp(last.log_likelihood - first.log_likelihood) - due
    whole = np.exp(last.log_likelihood) / (laws.increment(0) * laws.increment(1))
    return step / laws.increment(1), whole - 1


def _one_run(seed: np.random.SeedSequence) -> Floats:
    """The errors, by filter, scheme, choice and part."""
    rng, etas = generator(seed), _laws()[1]
    return np.array(
        [[[_errors(s, eta, rng) for eta in etas] for s in SCHEMES] for _ in range(FILTERS)]
    )


def _choices() -> Section:
    shapes = [
        Series(name, (eta / eta.mean())[10::20].tolist(), GRID[10::20].tolist(), style="line")
        for name, eta in zip(CHOICES, _laws()[1], strict=True)
    ]
    text = (
        "A bootstrap model on [0, 1], with one resampling step. Each η summarises the potential "
        "that a parent's child will get. The mean is the usual choice."
    )
    figure = Figure("curves", "η, scaled to average 1", shapes, "parent", "η")
    return Section("Three choices of η", [text], [figure])


def _variances(measured: Estimate, limits: Floats) -> Section:
    figures = []
    for k, scheme in enumerate(SCHEMES):
        y, low, high = (each[k, :, 0].tolist() for each in (measured.value, *measured.limits()))
        series = [Series("limit", limits[k, :, 0].tolist()), Series("measured", y, [], low, high)]
        title = f"Under {scheme} resampling"
        figures.append(Figure("bars", title, series, "η", "N · relative variance", list(CHOICES)))
    rows: list[Row] = []
    for k, j in np.ndindex(len(SCHEMES), len(CHOICES)):
        rows.append([f"{SCHEMES[k]}, {CHOICES[j]}"])
        for part in range(len(PARTS)):
            rows[-1] += [measured.words((k, j, part)), round(float(limits[k, j, part]), 4)]
    columns = ["scheme and η", *(name for part in PARTS for name in (part, f"{part}, limit"))]
    text = (
        "The bars show what the last step adds. The whole variance also has the first step's, "
        "which no η changes. Intervals are 95%."
    )
    table = Table("N times the relative variance", columns, rows)
    return Section("The variance of the likelihood", [text], figures, [table])


def _ranking(measured: Estimate, k: int) -> str:
    best = int(measured.value[k, :, 0].argmin())
    ratios = measured[k, :, 0].over(measured[k, best, 0])
    others = " and ".join(
        f"the {name} gives {ratios.words(j)}" for j, name in enumerate(CHOICES) if j != best
    )
    return (
        f"Under {SCHEMES[k]}, theory picks the {CHOICES[k]}, and the {CHOICES[best]} measured "
        f"best: {others} times its variance at the last step."
    )


def study(options: StudyOptions, runs: int = RUNS) -> Study:
    settings: dict[str, str | int | float] = {"N": PARTICLES, "filters": runs * FILTERS}
    limits = np.array([[limiting_variances(s, eta) for eta in _laws()[1]] for s in SCHEMES])
    identity = {"study": "auxiliary", "model": repr(MODEL), **settings}
    errors = repeat(_one_run, runs, identity, options).reshape(-1, *limits.shape)
    measured = mean_of(PARTICLES * errors**2)
    return Study(
        name="auxiliary",
        title="The best auxiliary function depends on the scheme",
        summary=[
            *(_ranking(measured, k) for k in range(len(SCHEMES))),
            f"{measured.covered(limits)} of {limits.size} limits lie in the simultaneous 99.9% "
            f"intervals measured at N = {PARTICLES}.",
        ],
        sections=[_choices(), _variances(measured, limits)],
        seed=options.seed,
        settings=settings,
    )
