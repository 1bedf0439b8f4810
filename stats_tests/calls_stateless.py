"""A call may depend on its own weights, and not on those of earlier calls."""

import math
from random import Random

from scipy.special import bdtrc

from ..contract.case import Case
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..harness.replay import same_outputs
from ..harness.scripts import SubjectScript, indented
from ..harness.trial import Trial, require_answers

FIRST_ROUNDS, MOST_ROUNDS = 40, 1500
WARM_UP_CALLS = 6


def _opposite_halves(n: int) -> tuple[Case, Case]:
    weights = [(k + 2) * (2 * k < n - 1) for k in range(n)]
    return Case.of(weights), Case.of(weights[::-1])


def _sticks_to(trial: Trial, earlier: Case, case: Case) -> bool:
    """Whether it is right on ``earlier``, then picks particles that only ``earlier`` favours."""

    def strays(each: Case, calls: int) -> int:
        counts = trial.draw(trial.request(each, calls)).counts
        return int(counts[-1, each.weights == 0].sum()) if len(counts) else -1

    strays(earlier, 1)
    return strays(earlier, WARM_UP_CALLS) == 0 and strays(case, 1) >= 3


def _depends_on_history(trial: Trial, earlier: Case, case: Case) -> bool:
    """Three calls with one seed, of which one, chosen at random, follows other weights.

    If earlier weights do not matter and just one output is odd, it is that one a third of the time.
    """
    choice, odd_one_out, others = Random(trial.seeds.fresh()), 0, 0
    for done in range(MOST_ROUNDS):
        if (done >= FIRST_ROUNDS and not odd_one_out) or others > 2 + odd_one_out / 10:
            return False
        request, marked, results = trial.request(case, 1), choice.randrange(3), []
        for turn in range(3):
            trial.draw(trial.request(earlier if turn == marked else case, WARM_UP_CALLS))
            results.append(trial.draw(request))
        tested = results.pop(marked)
        if not same_outputs(*results):
            others += 1
        elif not same_outputs(tested, results[0]):
            odd_one_out += 1
        # The level is spread over the rounds, since each is a look.
        chance = bdtrc(odd_one_out - 1, odd_one_out + others, 1 / 3) if odd_one_out else 1
        if math.log(chance) < math.log(trial.level / MOST_ROUNDS):
            return True
    return False


@defines_check(
    "calls.stateless",
    cause="A cache or a buffer that is filled for one set of weights and used for the next.",
    # It needs a subject that has seen little.
    stage="first",
    halts="Its answers depend on earlier calls, so no input can be judged alone.",
)
def stateless(trial: Trial) -> Finding:
    # Two sizes that no earlier call has had, so that a cache by size starts empty.
    (left, right), mirrored = _opposite_halves(11), _opposite_halves(13)[::-1]
    if not trial.allows(mirrored[0]):
        raise CannotCheckError("This check needs N = 13.")
    sticks = _sticks_to(trial, left, right) and _sticks_to(trial, *mirrored)
    if not sticks and not _depends_on_history(trial, left, right):
        require_answers([each for each in (left, right) if trial.sample(each, 1)])
        message = "earlier weights had no effect on later calls"
        return Finding(verdict="pass", message=message, method="sampled")
    expected, observed = "the same counts from the same seed", "other counts after other weights"
    if sticks:
        expected, observed = "no offspring for the particles of weight zero", "three or more"
    details = {"earlier": str(left), "weights": str(right), "expected": expected}
    return Finding(
        verdict="fail",
        message="the answer depends on the weights of earlier calls",
        method="witnessed" if sticks else "sampled",
        details={**details, "observed": observed},
        reproduction=_history_script(trial, left, right, expected),
    )


def _history_script(trial: Trial, earlier: Case, case: Case, expected: str) -> str:
    script = SubjectScript(trial.subject)
    lines = [
        f"given = {script.expression(trial.subject.given(case))}",
        script.seeding("seed", 1),
        f"return {script.counts}.tolist()",
    ]
    draw = "def draw(weights, seed):\n" + indented(*lines)
    loop = f"""\
for seed in range({MOST_ROUNDS}):
    after = []
    for before in (earlier, weights):
        for _ in range({WARM_UP_CALLS}):
            draw(before, seed)
        after.append(draw(weights, seed))
    right = after[0] == after[1] and not np.dot(after[0], weights == 0)
    assert right, f"expected {expected}, observed {{after[0]}} and {{after[1]}}\""""
    inputs = f"earlier = {script.expression(earlier.formula)}\n{script.inputs(case)}"
    return script.text(draw, inputs, loop)
