"""What a call may depend on: its weights and its seed, and nothing else."""

import math
from dataclasses import replace
from random import Random

import numpy as np
from scipy.special import bdtrc

from ..contract.case import Case, literal
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..contract.subject import Draws, Request
from ..harness import scripts
from ..harness.search import cases, simplest
from ..harness.trial import Trial, require_answers

CALLS_COMPARED = 32
FIRST_ROUNDS, MOST_ROUNDS = 40, 1500
WARM_UP_CALLS = 6


def _same(first: Draws, second: Draws) -> bool:
    return np.array_equal(first.batch.outputs, second.batch.outputs)


def _differs_on_replay(trial: Trial, case: Case, same_globals: bool) -> Request | None:
    request = trial.request(case, CALLS_COMPARED)
    again = request if same_globals else replace(request, ambient_seed=trial.ledger.fresh_seed())
    first, second = trial.draw(request), trial.draw(again)
    return None if first.batch.defect or second.batch.defect or _same(first, second) else request


def replayable(trial: Trial) -> bool:
    return _differs_on_replay(trial, Case(literal([3, 4, 6, 7]), 4), same_globals=True) is None


@defines_check(
    "seed.repeatable", "A draw from a global or a new generator, in place of the one passed in."
)
def repeatable(trial: Trial) -> Finding:
    subject = trial.subject
    if not subject.profile.takes_seed:
        raise CannotCheckError("The resampler takes no generator or seed.")

    def differs(case: Case) -> Request | None:
        return _differs_on_replay(trial, case, same_globals=False)

    request = simplest(trial, cases(trial), differs, trial.effort.examples // 2)
    larger = (Case(f"1.5 + np.cos(np.arange({n}))", n, label="uneven weights") for n in (300, 4100))
    request = request or next(filter(None, map(differs, filter(trial.allows, larger))), None)
    if request is None:
        require_answers(trial.main)
        return Finding(
            verdict="pass", message="the same seed gave the same output", method="witnessed"
        )
    seeding = subject.driver.seeding(*request.seeds, CALLS_COMPARED).splitlines()[-1]
    calls = (
        f"[np.array({subject.driver.call('given.copy()')}).tolist() "
        f"for _ in range({CALLS_COMPARED})]"
    )
    expected = f"0 of {CALLS_COMPARED} outputs differ"
    return Finding(
        verdict="fail",
        message="the same seed gave different outputs",
        method="witnessed",
        details={"weights": str(request.case), "expected": expected, "observed": "some do"},
        reproduction=scripts.script(
            subject,
            scripts.inputs(subject, request.case),
            f"{seeding}\nfirst = {calls}\n{seeding}\nsecond = {calls}",
            f'print("expected", {expected!r})\n'
            'print("observed", sum(a != b for a, b in zip(first, second)), "differ")',
        ),
    )


def _opposite_halves(n: int) -> tuple[Case, Case]:
    weights = [(k + 2) * (2 * k < n - 1) for k in range(n)]
    return Case(literal(weights), n), Case(literal(weights[::-1]), n)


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
    choice, odd_one_out, others = Random(trial.ledger.fresh_seed()), 0, 0
    for done in range(MOST_ROUNDS):
        if (done >= FIRST_ROUNDS and not odd_one_out) or others > 2 + odd_one_out / 10:
            return False
        request, marked, results = trial.request(case, 1), choice.randrange(3), []
        for turn in range(3):
            trial.draw(trial.request(earlier if turn == marked else case, WARM_UP_CALLS))
            results.append(trial.draw(request))
        tested = results.pop(marked)
        if not _same(*results):
            others += 1
        elif not _same(tested, results[0]):
            odd_one_out += 1
        # The level is spread over the rounds, since each is a look.
        chance = bdtrc(odd_one_out - 1, odd_one_out + others, 1 / 3) if odd_one_out else 1
        if math.log(chance) < math.log(trial.level / MOST_ROUNDS):
            return True
    return False


@defines_check(
    "calls.stateless",
    "A cache or a buffer that is filled for one set of weights and used for the next.",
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
    subject = trial.subject
    lines = [
        f"given = {subject.given(case)}",
        subject.driver.seeding("seed", "seed", 1),
        f"return {scripts.counts_of_a_call(subject)}.tolist()",
    ]
    draw = "def draw(weights, seed):\n" + scripts.indented(*lines)
    loop = f"""\
for seed in range({MOST_ROUNDS}):
    after = []
    for before in (earlier, weights):
        for _ in range({WARM_UP_CALLS}):
            draw(before, seed)
        after.append(draw(weights, seed))
    if after[0] != after[1] or np.dot(after[0], weights == 0):
        break
print("expected", {expected!r})
print("observed", after[0], "after other weights,", after[1], "after the same")"""
    inputs = f"earlier = {earlier.source}\n{scripts.inputs(subject, case)}"
    return scripts.script(subject, inputs, f"\n{draw}\n", loop)
