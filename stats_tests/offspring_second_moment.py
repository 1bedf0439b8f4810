"""The counts scatter no more than multinomial's do."""

from ..contract.check import defines_check
from ..contract.report import Finding
from ..harness.claims.confirm import first_rejection, screen
from ..harness.claims.scatter import scatter_claim
from ..harness.findings.wording import rejected
from ..harness.judge.evidence import suspicious_score
from ..harness.run import needs, pools
from ..harness.run.trial import Trial, require_answers


@defines_check(
    "offspring.second_moment",
    needs=[needs.random_law],
    after=needs.BIAS,
)
def second_moment(trial: Trial) -> Finding:
    samples, candidates = require_answers(pools.everything(trial)), []
    for sample in samples:
        case, e = sample.case, sample.case.expected
        # No scheme gives a count more variance than the binomial.
        bound = float(e @ (1 - e / case.m))
        if (sample.variances + (sample.means - e) ** 2).sum() > 1.003 * bound:
            claim = scatter_claim(trial, sample, bound, exact=False)
            candidates += screen(trial, claim, sample, suspicious_score(1))
    if rejection := first_rejection(trial, candidates):
        return rejected(trial, rejection)
    message = f"the summed squared error was not seen above multinomial's, on {len(samples)} inputs"
    return Finding(verdict="pass", message=message, method="sampled")
