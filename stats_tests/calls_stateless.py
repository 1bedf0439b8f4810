"""A call may depend on its own weights, and not on those of earlier calls."""

import math
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from ..contract.case import Case, Floats
from ..contract.check import defines_check
from ..contract.formula import Formula
from ..contract.report import Finding
from ..harness.findings.scripts import SubjectScript, indented
from ..harness.judge.budget import Proof, impossible_call, judged
from ..harness.judge.evidence import Null
from ..harness.run.replay import same_outputs
from ..harness.run.trial import Trial, require_answers

FIRST_ROUNDS, MOST_ROUNDS = 40, 1500
WARM_UP_CALLS = 6
SIZES = (11, 301, 3_001, 30_001)


def _one_half(n: int, front: int) -> Any:
    """Two arrangements of the same weights, with the same ends, which a cache may confuse."""
    inner = np.arange(2.0, n) * (2 * np.arange(n - 2) < n - 3)
    return np.pad(inner if front else inner[::-1], 1, constant_values=1)


def _opposite_halves(n: int) -> list[Case]:
    label = "weights on one half only"
    return [Case(Formula(_one_half, n=n, front=front), n, label=label) for front in (1, 0)]


def _in_one_array(trial: Trial, case: Case, calls: int) -> Floats:
    """Filters refill their array of weights, so a cache must not go by its identity."""
    return trial.calls.draw(replace(trial.calls.request(case, calls), refilled=True)).sample.mass


def _sticks_to(trial: Trial, earlier: Case, case: Case) -> bool:
    """Whether it is right on ``earlier``, then picks particles that only ``earlier`` favours."""

    def strays(each: Case, calls: int) -> float:
        mass = _in_one_array(trial, each, calls)
        return float(mass[-1, each.weights == 0].sum()) if len(mass) else math.nan

    many = max(3, case.m // 4)
    return trial.allows(case) and strays(earlier, 3) < many / 3 and strays(case, 1) >= many


def _strays_after(trial: Trial, earlier: Case, case: Case) -> Proof | None:
    """A proof that particles of weight zero get offspring after ``earlier``, beyond rounding."""
    bet = trial.bet(Null(0, trial.promises.band(case), 0, 1))
    for _ in range(MOST_ROUNDS if trial.allows(case) else 0):
        trial.calls.fresh(earlier, WARM_UP_CALLS)
        mass = trial.calls.fresh(case, 1).sample.mass
        if proof := bet.observe((mass[:, case.weights == 0] > 0).any(axis=1)):
            return proof
    return None


def _depends_on_history(trial: Trial, earlier: Case, case: Case) -> bool:
    """Three calls with one seed, of which one, chosen at random, follows other weights.

    If earlier weights do not matter and just one output is odd, it is that one a third of the time.
    """
    choice, odd_one_out, others = Random(trial.seeds.fresh()), 0, 0
    bet = trial.bet(Null(1 / 3, 0, 0, 1))
    for done in range(MOST_ROUNDS):
        if (done >= FIRST_ROUNDS and not odd_one_out) or others > 2 + odd_one_out / 10:
            return False
        request, marked = trial.calls.request(case, 1), choice.randrange(3)
        before = [
            trial.calls.request(earlier if k == marked else case, WARM_UP_CALLS) for k in range(3)
        ]
        turns = [each for warm_up in before for each in (warm_up, request)]
        results = list(trial.calls.draw_all(turns, "in turn"))[1::2]
        tested = results.pop(marked)
        marked_is_odd = same_outputs(*results) and not same_outputs(tested, results[0])
        if marked_is_odd or not same_outputs(*results):
            odd_one_out, others = odd_one_out + marked_is_odd, others + (not marked_is_odd)
            if bet.observe([marked_is_odd]):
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
    def stale(n: int) -> list[Case] | None:
        # Each way round, at two sizes that no earlier call has had, so that a cache starts empty.
        pairs = _opposite_halves(n), _opposite_halves(n + 2)[::-1]
        return pairs[0] if all(_sticks_to(trial, *pair) for pair in pairs) else None

    sizes = [n for n in trial.thinned(SIZES, 2) if n + 2 <= trial.largest]
    stuck = next(filter(None, map(stale, sizes)), None)
    left, right = stuck or _opposite_halves(SIZES[0])
    if not stuck and not _depends_on_history(trial, left, right):
        require_answers([each for each in (left, right) if trial.sample(each, 1)])
        message = "earlier weights had no effect on later calls"
        return Finding(verdict="pass", message=message, method="sampled")
    proof = impossible_call() if stuck else _strays_after(trial, left, right)
    wrong = proof is not None
    expected, observed = "the same counts from the same seed", "other counts after other weights"
    message = "earlier calls change which answer a seed gives, though no wrong answer was seen"
    if wrong:
        expected, observed = "no offspring for the particles of weight zero", "some"
        message = "the answer depends on the weights of earlier calls"
    details = {"earlier": str(left), "weights": str(right), "expected": expected}
    warning = Finding(
        verdict="warn",
        message=message,
        method="witnessed" if stuck else "sampled",
        details={**details, "observed": observed},
        reproduction=_history_script(trial, left, right, expected, wrong),
    )
    return judged(proof, warning) if proof else warning


def _history_script(trial: Trial, earlier: Case, case: Case, expected: str, wrong: bool) -> str:
    script = SubjectScript(trial.subject, refilled=True)
    lines = [
        *["global rng, row_choice"] * (len(script.names) > 1),
        f"given = {script.expression(trial.subject.given(case))}",
        "array[:] = given",
        script.seeding("seed", 1),
        f"return {script.mass}.tolist()",
    ]
    draw = "def draw(weights, seed):\n" + indented(*lines)
    holds = "not np.dot(after[0], weights == 0)" if wrong else "after[0] == after[1]"
    loop = f"""\
for seed in range({MOST_ROUNDS}):
    after = []
    for before in (earlier, weights):
        for _ in range({WARM_UP_CALLS}):
            draw(before, seed)
        after.append(draw(weights, seed))
    assert {holds}, f"expected {expected}, observed {{after[0][:20]}} and {{after[1][:20]}}\""""
    inputs = f"earlier = {script.expression(earlier.formula)}\n{script.inputs(case)}"
    return script.text(draw, f"{inputs}\narray = given.copy()", loop)
