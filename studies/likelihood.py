"""The paper's experiment: the variance of a filter's log-likelihood under three schemes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pickle import PicklingError

import cloudpickle
import numpy as np

from ..contract.case import Floats
from ..contract.errors import InputError
from ..contract.figures import Figure, Row, Series, Table
from ..contract.study import Section, Study
from ..filtering.gaussian import LinearGaussian
from ..filtering.particle_filter import Resampler, our_resampler, run_filter
from .intervals import Estimate, mean_of, squared_deviations
from .options import StudyOptions
from .runs import generator, repeat

DIMENSION, ALPHA = 5, 0.4
FORMS = ("bootstrap", "guided")
SCHEMES = ("stratified", "hilbert-stratified", "ssp")
PAPER = {("guided", "hilbert-stratified"): 1.4, ("guided", "ssp"): 1.2}
BLOCK = 10


@dataclass(frozen=True)
class Size:
    steps: int
    particles: int
    runs: int


FULL, PREVIEW = Size(500, 2**13, 1000), Size(100, 2**13, 200)


def _one_run(
    model: LinearGaussian, n: int, extra: Mapping[str, Resampler], seed: np.random.SeedSequence
) -> Floats:
    """The log-likelihood estimates, by resampler, form and step."""
    resamplers = [*map(our_resampler, SCHEMES), *extra.values()]
    result = np.empty((len(resamplers), len(FORMS), model.steps + 1))
    for stream, (k, form) in enumerate(np.ndindex(result.shape[:2])):
        chosen = replace(model, guided=FORMS[form] == "guided")
        steps = run_filter(chosen, n, resamplers[k], generator(seed, stream))
        result[k, form] = [step.log_likelihood for step in steps]
    return result


def _variances(errors: Floats) -> tuple[Estimate, Estimate]:
    """The variance at each t from 2, and the sum of the variances over blocks of steps."""
    blocks = np.diff(errors[:, ::BLOCK], axis=1)
    return mean_of(squared_deviations(errors[:, 2:])), mean_of(
        squared_deviations(blocks).sum(axis=1)
    )


def _comparison(name: str, errors: Floats, baseline: Floats) -> tuple[Figure, list[Row]]:
    series, rows = [], []
    for k, form in enumerate(FORMS):
        (base, base_blocks), (own, own_blocks) = (
            _variances(baseline[:, k]),
            _variances(errors[:, k]),
        )
        ratio = base.over(own)
        times = np.arange(2.0, errors.shape[2]).tolist()
        low, high = ratio.limits()
        series.append(
            Series(form, ratio.value.tolist(), times, low.tolist(), high.tolist(), "line")
        )
        paper = PAPER.get((form, name), "")
        if paper:
            series.append(
                Series("the paper, guided", [float(paper)] * 2, [2.0, times[-1]], style="dashed")
            )
        row: Row = [
            f"{name}, {form}",
            ratio.words(-1),
            base_blocks.over(own_blocks).words(),
            paper,
        ]
        rows.append(row)
    caption = "Bands are pointwise 95% intervals."
    title = f"Variance under stratified over that under {name}"
    return Figure("curves", title, series, "t", "variance ratio", caption=caption), rows


def _require_usable(options: StudyOptions) -> None:
    for name, resampler in options.extra.items():
        if name in SCHEMES:
            raise InputError(f"The comparison already has a resampler named {name!r}.")
        try:
            if options.jobs != 1:
                cloudpickle.dumps(resampler)
        except (PicklingError, TypeError) as error:
            raise InputError(
                f"The resampler {name!r} cannot be sent to a worker ({error}); use one job."
            ) from None


def study(options: StudyOptions, size: Size | None = None) -> Study:
    _require_usable(options)
    size = size or (FULL if options.full else PREVIEW)
    model = LinearGaussian.simulate(
        DIMENSION, ALPHA, size.steps, np.random.default_rng(options.seed)
    )
    names = [*SCHEMES, *options.extra]
    settings: dict[str, str | int | float] = {
        "d": DIMENSION,
        "alpha": ALPHA,
        "T": size.steps,
        "N": size.particles,
    }
    task = partial(_one_run, model, size.particles, dict(options.extra))
    estimates = repeat(
        task, size.runs, {"study": "likelihood", **settings, "resamplers": names}, options
    )
    errors = estimates.reshape(size.runs, len(names), len(FORMS), -1) - model.kalman()[0]
    compared = [_comparison(name, errors[:, k], errors[:, 0]) for k, name in enumerate(names) if k]
    rows = [row for _, own in compared for row in own]
    columns = ["against stratified", "ratio at T", f"ratio from {BLOCK}-step blocks", "the paper"]
    final: list[Row] = []
    for k, form in np.ndindex(len(names), len(FORMS)):
        last = errors[:, k, form, -1]
        variance, ratio = mean_of(squared_deviations(last)), mean_of(np.exp(last))
        final.append([f"{names[k]}, {FORMS[form]}", variance.words(), ratio.words()])
    summary = [
        f"{row[0]}: stratified has {row[1]} times its variance; the paper has about {row[3]}."
        for row in rows
        if row[3]
    ]
    if size != FULL:
        summary.insert(
            0, "A preview, too short and too noisy to quote. --full runs the paper's size."
        )
    method = (
        f"Every run filters the same {size.steps} simulated observations; a ratio above 1 favours "
        "the named scheme. Intervals are 95%. The block ratio adds up the variances of the "
        f"estimate's changes over {BLOCK} steps. It is far less noisy, but leaves out covariance "
        "between blocks."
    )
    exact = "The Kalman filter gives the likelihood, so the last column should cover 1."
    return Study(
        name="likelihood",
        title="The variance of a filter's log-likelihood",
        summary=summary,
        sections=[
            Section(
                "Variance ratios",
                [method],
                [f for f, _ in compared],
                [Table("Ratios", columns, rows)],
            ),
            Section(
                "Against the exact likelihood",
                [exact],
                tables=[
                    Table(
                        "At T", ["filter", "variance of the log", "mean of estimate / exact"], final
                    )
                ],
            ),
        ],
        seed=options.seed,
        settings={**settings, "runs": size.runs},
        preview=size != FULL,
    )
