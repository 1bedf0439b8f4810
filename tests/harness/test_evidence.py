import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from resampling_oracle import reference
from resampling_oracle.contract.schemes import SCHEMES
from resampling_oracle.harness.claims import confirm as claims
from resampling_oracle.harness.inputs import plan
from resampling_oracle.harness.judge.evidence import Null, log_e_value, suspicious_score
from resampling_oracle.harness.run.seeds import Seeds
from resampling_oracle.studies.dominance import negative_direction


@given(st.floats(0.01, 0.99), st.floats(-1, 1), st.sampled_from([1, -1]), st.integers(1, 6))
def test_every_bet_is_fair_or_worse_across_the_whole_band(p, drift, direction, trials):
    null = Null(trials * p, 0.005 * trials, 0, trials, sub_poisson=True)
    chances = binom.pmf(range(trials + 1), trials, p + 0.005 * drift)
    returns = sum(c * np.exp(null.log_wealth([k], direction)) for k, c in enumerate(chances))
    assert returns.max() <= 1 + 1e-9


def test_evidence_grows_at_nearly_the_best_possible_rate():
    values = np.arange(100_000) < 52_000
    best = 100_000 * (0.52 * math.log(0.52 / 0.5) + 0.48 * math.log(0.48 / 0.5))
    assert (
        0.97 * best - math.log(44) <= log_e_value(Null(0.5, 0, 0, 1).log_wealth(values, 1)) <= best
    )


def test_a_small_statistic_in_the_unit_interval_is_not_scored_as_a_coin():
    squares = (np.random.default_rng(0).normal(size=200) * 0.05) ** 2
    # Their mean is 25 times the stated one, which is ten standard errors out.
    assert claims._score(Null(1e-4, 0, 0, 1), squares, 1) > suspicious_score(1)


def test_no_seed_is_used_twice():
    seeds = Seeds(7)
    assert len({seeds.fresh() for _ in range(100_000)}) == 100_000


@pytest.mark.parametrize("free_m", [False, True])
def test_ssp_beats_multinomial_wherever_the_check_relies_on_it(free_m):
    """The paper leaves this open in general, so it is proved for each input that is used."""
    assert SCHEMES["ssp"].variance_at_most_multinomial
    for case, _ in [*plan.main_cases(free_m), *plan.small_cases(free_m)]:
        for weights in (
            set(permutations(case.weights)) if case.n <= 5 else (case.weights, sorted(case.weights))
        ):
            ours, theirs = (
                np.array(reference.offspring_covariance(s, weights, case.m))
                for s in ("ssp", "multinomial")
            )
            assert negative_direction((theirs - ours).tolist()) is None
