"""Second moments of the counts: against the oracle's, and against multinomial's."""

import numpy as np

from ..contract.case import Floats, literal
from ..contract.check import CannotCheckError, defines_check
from ..contract.figures import Figure, Series
from ..contract.report import Finding
from ..harness.claims import Claim, Lead, doubt, settle
from ..harness.evidence import Null, suspicious_score
from ..harness.findings import refuted
from ..harness.trial import Sample, Trial, require_answers

SQUARED_ERROR = "((counts.T - expected) ** 2).sum(axis=-1)"
#: A fair coin's variance. Where rounding may move a covariance this far, a pass would say nothing.
LOOSEST_ENTRY = 1 / 4


def second_moments(sample: Sample, power: int = 1) -> Floats:
    """The mean of each product of two counts' deviations from their expectations."""
    total = np.zeros((sample.case.n,) * 2)
    for rows in np.array_split(sample.counts, sample.calls // 2**15 + 1):
        deviations = (rows - sample.case.expected) ** power
        total += deviations.T @ deviations
    return total / sample.calls


def _deviation_range(trial: Trial, sample: Sample) -> Floats:
    return np.array(trial.promises.count_range(sample.case)) - sample.case.expected


def _squared_error(trial: Trial, sample: Sample, mean: float, exact: bool) -> Claim:
    case = sample.case
    most = min(float((_deviation_range(trial, sample) ** 2).max(axis=0).sum()), 2.0 * case.m**2)
    # The best that any counts can do is to round up the largest fractional parts.
    parts = np.sort(case.expected % 1)[::-1]
    least = float(parts @ parts + (1 - 2 * parts[: round(parts.sum())]).sum())
    # Moving one offspring changes the sum by a few times the deviations involved, at most √M.
    slack = 4 * trial.promises.band(case) * (1 + np.sqrt(case.m / case.n))
    return Claim(
        case,
        SQUARED_ERROR,
        Null(mean, float(slack), min(least * (1 - 1e-9), mean), most),
        "the counts scatter too widely about their means",
        "the counts scatter too little about their means" if exact else None,
        "for the summed squared error",
    )


def _entry_leads(trial: Trial, sample: Sample, exact: Floats) -> list[Lead]:
    found = second_moments(sample)
    noise = np.maximum(second_moments(sample, 2) - found**2, np.abs(exact) / 4 + 1e-3)
    i, j = sorted(divmod(int((np.abs(found - exact) / np.sqrt(noise)).argmax()), sample.case.n))
    ends = _deviation_range(trial, sample)
    corners = np.outer(ends[:, i], ends[:, j])
    low, high = (0.0 if i == j else float(corners.min())), float(corners.max())
    pair = f"the counts of particles {i} and {j}"
    entry = Claim(
        sample.case,
        f"(counts[{i}] - expected[{i}]) * (counts[{j}] - expected[{j}])",
        Null(float(exact[i, j]), trial.promises.band(sample.case) * (high - low), low, high),
        f"particle {i}'s count varies too much" if i == j else f"{pair} rise together too much",
        f"particle {i}'s count varies too little" if i == j else f"{pair} are too opposed",
        "for the covariance",
    )
    trace = _squared_error(trial, sample, float(exact.trace()), exact=True)
    bar = suspicious_score(exact.size)
    return doubt(trial, entry, sample, bar) + doubt(trial, trace, sample, bar)


def _heat_map(title: str, matrix: Floats, caption: str) -> Figure:
    rows = [Series(str(i), row) for i, row in enumerate(matrix.round(5).tolist())]
    names = [row.label for row in rows]
    return Figure("heatmap", title, rows, "particle", "particle", names, caption=caption)


@defines_check(
    "law.covariance", "Two slots that share a uniform, or a shortcut taken past some small size."
)
def covariance(trial: Trial) -> Finding:
    promises = trial.promises
    promises.require(promises.declared().unbiased, "a random law")
    samples = require_answers(trial.medium)
    compared = [(s, exact) for s in samples if (exact := promises.covariance(s.case)) is not None]
    if not compared:
        raise CannotCheckError("The order of the particles is unknown, so the covariance is open.")
    if refutation := settle(trial, [x for each in compared for x in _entry_leads(trial, *each)]):
        return refuted(trial, refutation)
    telling = [
        sample.case.n
        for sample, _ in compared
        if promises.band(sample.case) * np.ptp(_deviation_range(trial, sample)) ** 2 < LOOSEST_ENTRY
    ]
    if not telling:
        raise CannotCheckError("The declared type's rounding could explain any covariance.")
    sample, exact = min(compared, key=lambda each: each[0].case.n)
    caption = f"Weights {sample.case}."
    return Finding(
        verdict="pass",
        message=f"every covariance fits the exact one, up to N = {max(telling)}",
        method="sampled",
        figures=[
            _heat_map("Exact covariance", exact, caption),
            _heat_map("Observed covariance", second_moments(sample), caption),
        ],
    )


def _worst_function(trial: Trial, sample: Sample) -> list[Lead]:
    case, e = sample.case, sample.case.expected
    multinomial = np.diag(e) - np.outer(e, e) / case.m
    direction = np.linalg.eigh(second_moments(sample) - multinomial).eigenvectors[:, -1]
    f = (direction / direction[np.abs(direction).argmax()]).round(1) + 0.0
    most = float(case.m * np.ptp(f)) ** 2
    claim = Claim(
        case,
        "((counts.T - expected) @ f) ** 2",
        Null(float(f @ multinomial @ f), trial.promises.band(case) * most, 0, most),
        f"the test function {f.tolist()} is estimated worse than by multinomial resampling",
        None,
        "for the squared error of its sum",
        {"f": literal(f)},
    )
    return doubt(trial, claim, sample, 4.5) if most else []


@defines_check("law.variance", "Slots that share a uniform, as they do in systematic resampling.")
def variance_at_most_multinomial(trial: Trial) -> Finding:
    promised = trial.promises.declared().variance_at_most_multinomial
    trial.promises.require(promised, "a variance at most multinomial's")
    samples = require_answers(trial.small)
    if refutation := settle(trial, [x for s in samples for x in _worst_function(trial, s)]):
        return refuted(trial, refutation)
    message = f"no test function varies more than under multinomial, on {len(samples)} inputs"
    return Finding(verdict="pass", message=message, method="sampled")


@defines_check(
    "offspring.second_moment",
    "Many slots follow one draw, so the error does not shrink as M grows and a filter would not "
    "converge.",
)
def second_moment(trial: Trial) -> Finding:
    trial.promises.require(trial.promises.declared().unbiased, "a random law")
    samples, leads = require_answers(trial.everything), []
    for sample in samples:
        case, e = sample.case, sample.case.expected
        # No scheme gives a count more variance than the binomial.
        bound = float(e @ (1 - e / case.m))
        if (sample.variances + (sample.means - e) ** 2).sum() > 1.003 * bound:
            claim = _squared_error(trial, sample, bound, exact=False)
            leads += doubt(trial, claim, sample, suspicious_score(1))
    if refutation := settle(trial, leads):
        return refuted(trial, refutation)
    message = f"the summed squared error is at most multinomial's, on {len(samples)} inputs"
    return Finding(verdict="pass", message=message, method="sampled")
