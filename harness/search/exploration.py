"""Try thousands of drawn inputs, pool what they show, and look longer wherever that hints.

Nothing here decides anything: it yields violations of the rules, and samples worth testing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...contract.case import Case, Floats
from ...contract.sample import Sample
from ...contract.schemes import SCHEMES
from ..judge.evidence import suspicious_score
from ..rules.each_call import RULES_OF_THE_LAW, Rule
from ..rules.promises import Promises
from ..rules.violations import Violation
from ..run.supply import drawn_cases
from ..run.trial import Trial, shared
from .deviations import Deviations
from .laws import identified
from .means import bias_deviations, rough_variances
from .new_weights import on_one_scale
from .revealed import law_deviations

INPUTS, FEWEST_INPUTS = 2_000, 200
#: A small input gets more calls, since they cost little beside making it.
CELLS_AN_INPUT, MOST_CALLS_AN_INPUT = 1024, 8
#: Once this many inputs have broken a rule beyond doubt, more would add nothing.
ENOUGH_VIOLATIONS = 24
#: For a correct subject: about this many hints of each sort, all false.
FALSE_HINTS = 0.5
MOST_HINTS = 6
#: A hint this far past its bar, in standard errors, is followed to the end of the budget.
SURE_HINT = 1.25
#: The first calls that follow a hint cost this much, and lie within these numbers.
FIRST_LOOK_CELLS, FEWEST_FOLLOWING, MOST_FOLLOWING = 2**18, 8, 400
#: For a correct subject, the chance that a followed input looks still odd, and plainly so.
STILL_ODD, PLAINLY_ODD = 0.02, 1e-7
#: Inputs past this size hold four fifths of the cells. Only one in so many gets a second call.
LARGE, SECOND_CALL_EVERY = 2**13, 3


@dataclass(frozen=True)
class Visit:
    """One drawn input, without its weights."""

    case: Case
    n: int
    ess_share: float
    traits: list[str]
    #: By kind of deviation: z-scores, and their variances under a correct subject.
    scores: dict[str, Floats]
    #: By how much its worst deviation passes the bar for a hint.
    alarm: float

    @property
    def bands(self) -> list[str]:
        size, ratio = max(self.n, self.case.m), self.case.m / self.n
        return [
            *(f"size ≥ {low}" for low in (256, 2_000, 10_000, 50_000) if size >= low),
            f"size band {int(math.log(size, 4))}",
            f"ratio band {np.searchsorted([0.25, 0.9999, 1.0001, 4], ratio)}",
            f"ESS band {np.searchsorted([0.01, 0.1, 0.3, 0.6, 0.9], self.ess_share)}",
            f"magnitude {np.sign(self.case.magnitude)}",
            *["whole vectors"] * (self.n % 32 == 0),
            *self.traits,
        ]


@dataclass(frozen=True)
class Exploration:
    #: If no scheme was named: the promises of the one that it resembles.
    resembles: Promises | None
    #: The calls on drawn inputs that broke that scheme's law, or the named one's, smallest first.
    departures: list[tuple[Rule, Violation]]
    visits: list[Visit]
    #: Longer samples of the inputs that hints pointed at.
    followed: list[Sample]
    #: A few of the inputs on which something was plainly wrong.
    odd: list[Case]

    def guided(self, trial: Trial) -> Trial:
        """The view under the scheme that the subject was named, or else resembles."""
        return trial.supposing(self.resembles) if self.resembles else trial


def _agreement(trial: Trial, sample: Sample) -> Deviations:
    """Independent calls stray the same way only if the means are wrong, in whatever pattern."""
    case, scheme, calls = sample.case, trial.promises.scheme, sample.calls
    rough, slack = rough_variances(trial.promises, sample), trial.promises.count_slack(case)
    scale = 1 / (rough + 0.1 + slack**2)
    squared_bias = (sample.means - case.expected) ** 2 - sample.variances / (calls - 1)
    noise = rough * scale
    # Under one offset, all particles stray together.
    spread = noise.sum() ** 2 / 3 if scheme and scheme.draws == "one-offset" else noise @ noise
    excess, variance = np.array([squared_bias @ scale]), np.array([2 * spread / (calls - 1)])
    return Deviations("agreement", excess, variance, float((slack**2 * scale).sum()), None, True)


def _deviations(trial: Trial, sample: Sample) -> list[Deviations]:
    scheme = trial.promises.scheme
    if not trial.promises.judges(sample.case) or (scheme and not scheme.unbiased):
        return []
    sample = on_one_scale(trial, sample)
    found = list(law_deviations(trial, sample))
    # Where the rules and the positions pin the counts down, there is less left to look at.
    if found and scheme and scheme.draws == "one-offset":
        return found
    pinned = scheme and (scheme.draws == "one-offset" or (scheme.tight_totals and found))
    found += [_agreement(trial, sample)] if sample.calls > 1 else []
    if pinned:
        return found
    return found + list(bias_deviations(trial, sample))


def _visit(trial: Trial, sample: Sample, traits: list[str], inputs: int) -> Visit:
    scores, alarm, calls = {}, 0.0, sample.calls
    deviations = _deviations(trial, sample)
    for each in deviations:
        bar = each.bar(FALSE_HINTS / inputs / len(deviations))
        alarm = max([alarm, *(z - bar + 1e-9 for _, z in each.worst(calls, bar))])
        if each.poolable:
            # The half keeps one rare event from counting for much.
            padded = each.variance * calls + 0.5
            z = each.beyond_rounding * calls / np.sqrt(padded)
            scores[each.name] = np.array([z, 1 - 0.5 / padded])
    case = sample.case
    return Visit(replace(case), case.n, case.ess / case.n, traits, scores, alarm)


def _regions(visits: Sequence[Visit]) -> Floats:
    """A row for each band and each pair of bands, marking the inputs in it."""
    bands = [set(visit.bands) for visit in visits]
    rows = np.array([[name in own for own in bands] for name in sorted(set().union(*bands))])
    first, second = np.triu_indices(len(rows))
    pairs = rows[first] & rows[second]
    return np.asarray(pairs[pairs.sum(axis=1) > 3], np.float32)


def _pooled_hints(visits: Sequence[Visit]) -> Iterator[tuple[float, Visit]]:
    """For each kind of deviation, the inputs that add most to its strongest regional total."""
    regions = _regions(visits)
    kinds = {name: each.shape for visit in visits for name, each in visit.scores.items()}
    for name, shape in kinds.items() if len(regions) else ():
        z, variances = np.stack([v.scores.get(name, np.zeros(shape)) for v in visits], axis=1)
        noise = np.maximum(
            regions @ (z * z).astype(np.float32), regions @ variances.astype(np.float32)
        )
        pooled = regions @ z.astype(np.float32) / np.sqrt(noise + 1)
        region, k = np.unravel_index(np.abs(pooled).argmax(), pooled.shape)
        margin = abs(pooled[region, k]) - suspicious_score(
            pooled.size * len(kinds), 4 * FALSE_HINTS
        )
        shares = np.where(regions[region], np.sign(pooled[region, k]) * z[:, k], -np.inf)
        leading = np.argsort(-shares, kind="stable")[: int(regions[region].sum()) // 4 + 1]
        # Visits are in order of size: the cheapest, a middling one, and the one that adds most.
        for chosen in (leading.min(), np.sort(leading)[len(leading) // 2], leading[0])[
            :: 1 if margin > SURE_HINT else -2
        ]:
            if margin > 0:
                yield float(margin), visits[chosen]


def _follow(trial: Trial, case: Case, sure: bool) -> tuple[Sample | None, bool]:
    """More calls on one input, for as long as it looks odd; and whether it is then plainly so."""
    calls = min(max(FIRST_LOOK_CELLS // case.size, FEWEST_FOLLOWING), MOST_FOLLOWING)
    while sample := trial.sample(case, calls):
        scaled = on_one_scale(trial, sample)
        claims = [*law_deviations(trial, scaled), *bias_deviations(trial, scaled)]
        if any(any(each.worst(calls, each.bar(PLAINLY_ODD))) for each in claims):
            return sample, True
        hints = () if sure else _deviations(trial, sample)
        odd = sure or any(any(each.worst(calls, each.bar(STILL_ODD))) for each in hints)
        calls *= 4
        affordable = calls * case.size <= trial.effort.calls(2**24, 2**22)
        if not (odd and affordable and calls < 30_000 and trial.affords(case, calls // 8)):
            break
    return sample, False


def _calls_on(trial: Trial, case: Case, turn: int) -> int:
    """Two calls show a bias of any pattern, but on a large input the second is dear."""
    scheme = trial.promises.scheme
    # Under one offset, the rules leave a single call no room for such a pattern.
    in_pairs = not (scheme and scheme.draws == "one-offset") and turn % SECOND_CALL_EVERY == 0
    if case.size > LARGE and trial.effort.scale >= 1 and not in_pairs and case.n < 8 * case.m:
        return 1
    # A few offspring say little, so heavy thinning gets more calls too.
    wanted = max(CELLS_AN_INPUT // case.size, case.n // (4 * case.m), 2)
    most = MOST_CALLS_AN_INPUT if case.size <= LARGE else MOST_CALLS_AN_INPUT // 2
    return min(wanted, most)


def _resembled(trial: Trial) -> Promises | None:
    if trial.promises.scheme or not (fitting := identified(trial)):
        return None
    return trial.promises.for_scheme(SCHEMES[fitting[0]])


@shared
def explore(trial: Trial) -> Exploration:
    resembles = _resembled(trial)
    guided = trial.supposing(resembles) if resembles else trial
    inputs = trial.effort.calls(INPUTS, FEWEST_INPUTS)
    traits: dict[Case, list[str]] = {}

    def certain() -> int:
        return sum(not each.marginal for own in trial.violations.values() for each in own)

    def entries() -> Iterator[tuple[Case, int]]:
        before = certain()
        for k, (case, words) in enumerate(drawn_cases(trial, inputs)):
            if k % 16 == 0 and certain() > before + ENOUGH_VIOLATIONS:
                return
            traits[replace(case)] = words
            yield case, _calls_on(guided, case, k)

    visits = [_visit(guided, x, traits[x.case], inputs) for x in guided.samples(entries())]
    hints = [(visit.alarm, visit) for visit in visits if visit.alarm]
    hints += _pooled_hints(visits) if visits else []
    margins = {visit.case: margin for margin, visit in sorted(hints, key=lambda hint: hint[0])}
    followed, odd = [], []
    for case in sorted(margins, key=lambda case: -margins[case])[:MOST_HINTS]:
        longer, plainly = _follow(guided, replace(case), margins[case] > SURE_HINT)
        followed += [longer] if longer else []
        odd += [case] * plainly
        if plainly and len(followed) >= MOST_HINTS // 2:
            break
    broken = ((rule, each) for rule in RULES_OF_THE_LAW for each in guided.violations[rule])
    departures = [(rule, each) for rule, each in broken if each.request.case in traits]
    departures.sort(key=lambda pair: pair[1].size)
    # From all over the faulty region, since a fault may be slight where it begins.
    spread = departures[:: len(departures) // (MOST_HINTS // 2) + 1]
    odd += [violation.request.case for _, violation in spread]
    return Exploration(resembles, departures, visits, followed, list(dict.fromkeys(odd)))
