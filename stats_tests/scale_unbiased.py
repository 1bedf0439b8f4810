"""Bias at the sizes that filters use, and how small a bias would have shown."""

import math
from dataclasses import replace
from functools import partial

from ..contract.check import defines_check
from ..contract.figures import Row, Table
from ..contract.report import Finding
from ..contract.text import rounded_up
from ..harness.claims.confirm import CONFIRMATIONS, first_rejection, shrunk
from ..harness.findings.wording import biased
from ..harness.inputs.families import comb
from ..harness.run import needs, pools
from ..harness.run.sample import Sample
from ..harness.run.trial import Trial, require_answers
from ..harness.search.exploration import Exploration, explore, plainly_odd
from ..harness.search.means import bias_candidates
from ..harness.search.power import detectable_distortion, gauge_candidates, gauge_samples
from ..harness.search.revealed import position_candidates
from ..harness.search.single_calls import shrink_size

#: Float32 generators give 23 or 24 bits. Fewer than that is a fault.
FEWEST_BITS = 23
COMB_CALLS = 2_000
#: Uniforms of 24 bits hit a sliver in one call of 128, so this counts the bits to about ±0.13.
COUNTING_CALLS = 16_000
MOST_DEPARTURES = 3


def _coarse_uniforms(trial: Trial) -> Finding | None:
    """Slivers that only uniforms on a coarse grid would hit."""
    case = comb()
    # Where counts come in lumps, a rare lump that was missed would look like a bias.
    if trial.violations["outliers"]:
        return None
    if not trial.allows(case) or not (sample := trial.sample(case, trial.effort.calls(COMB_CALLS))):
        return None
    if not (rejection := first_rejection(trial, bias_candidates(trial, sample), limit=2)):
        return None
    finding, slivers = biased(trial, rejection), case.expected < 1e-6
    scheme = trial.promises.scheme
    # A uniform that spans all M offspring hits each sliver M times as often as one in a stratum.
    spans = case.m if scheme is None or not scheme.order_matters else 1
    hits = (trial.sample(case, COUNTING_CALLS) or rejection.sample).means[slivers].mean() / spans
    if hits > 2.0 ** (0.75 - FEWEST_BITS) or hits < case.expected[slivers].mean() / spans:
        return finding
    return replace(
        finding,
        verdict="warn",
        message=f"its uniforms have only about {-math.log2(hits):.0f} bits, so {finding.message}",
        likely_cause="Uniforms drawn in float32. That matters only for weights below about 1e-6.",
    )


def _departures(search: Exploration) -> list[Sample]:
    """Long samples of the smallest inputs on which it stops being the scheme that it resembles."""
    aimed, samples = search.aimed, []
    seen = [(rule, each) for rule, own in aimed.violations.items() for each in own]
    seen.sort(key=lambda pair: pair[1].size)
    for rule, violation in seen[:: len(seen) // MOST_DEPARTURES + 1]:
        # Well inside the faulty region too, since a fault may be slight where it begins.
        for case in dict.fromkeys(
            each.request.case for each in (shrink_size(aimed, violation, rule), violation)
        ):
            samples.append(aimed.sample(case, min(max(2**20 // case.size, 16), 2000)))
    return [sample for sample in samples if sample]


def _power(trial: Trial, aimed: Trial) -> tuple[Table, str]:
    rows: list[Row] = []
    limits = []
    for sample in gauge_samples(trial):
        epsilon = detectable_distortion(aimed, sample)
        shown = rounded_up(epsilon) if epsilon else "none"
        rows.append([sample.case.n, sample.calls, shown])
        limits.append(f"{shown} at N = {sample.case.n:,}")
    columns = ["N", "calls", "smallest ε caught 99% of the time"]
    reported = "is caught" if aimed is trial else "draws at least a warning"
    words = f"w^(1−ε) in place of w {reported} for ε of {', '.join(limits)}"
    return Table("Power against weights distorted to w^(1−ε)", columns, rows), words * bool(limits)


@defines_check("scale.unbiased", needs=[needs.unbiasedness], after=["offspring.unbiased"])
def unbiased_at_scale(trial: Trial) -> Finding:
    search = explore(trial)
    samples = [*pools.large(trial), *search.followed, *gauge_samples(trial)]
    if search.aimed is not trial:
        samples += _departures(search)
        # The scheme that it resembles points to a fault; showing a bias without it takes longer.
        suspect = [s.case for s in search.followed if plainly_odd(search.aimed, s)]
        samples += trial.samples((case, min(2**22 // case.size, 2000) + 16) for case in suspect[:3])
    candidates = [x for sample in require_answers(samples) for x in bias_candidates(trial, sample)]
    candidates += [x for each in gauge_samples(trial) for x in gauge_candidates(trial, each)]
    # Draws that favour one part of their strata are a bias too.
    candidates += [x for each in search.followed for x in position_candidates(trial, each)]
    if rejection := first_rejection(trial, candidates, limit=CONFIRMATIONS - 2):
        return biased(trial, shrunk(trial, rejection, partial(bias_candidates, trial)))
    table, limits = _power(trial, search.aimed)
    largest = max(sample.case.n for sample in samples)
    inputs = len(pools.large(trial)) + len(search.visits)
    message = f"no bias found in {inputs:,} inputs up to N = {largest:,}"
    passed = Finding(
        verdict="pass",
        message=f"{message}; {limits or 'no limit to what it missed can be stated'}",
        method="sampled",
    )
    finding = _coarse_uniforms(trial) or passed
    if finding.verdict == "fail" or not limits:
        return finding
    return replace(finding, tables=[table], highlights={"power by size": limits})
