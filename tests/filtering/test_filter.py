import tracemalloc
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from math import prod

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from resampling_oracle import InputError
from resampling_oracle.filtering.bounded import GRID, Bounded, Quadrature
from resampling_oracle.filtering.finite import TwoStates
from resampling_oracle.filtering.gaussian import LinearGaussian
from resampling_oracle.filtering.particle_filter import our_resampler, run_filter

BOUNDED = Bounded((0.4, 0.7, 0.2), (0.3, 0.2, 0.3), noise=(0.05, 0.4))


def gaussian(d, steps):
    return LinearGaussian.simulate(d, 0.4, steps, np.random.default_rng(d))


@pytest.mark.parametrize("d", [1, 2, 5])
def test_kalman_agrees_with_statsmodels(d):
    model, one = gaussian(d, 30), np.eye(d)
    f = model.transition
    peer = KalmanFilter(
        d, d, design=one, obs_cov=one, transition=f, selection=one, state_cov=one, tolerance=0
    )
    peer.bind(model.observations.copy())
    peer.initialize_known(np.zeros(d), f @ f.T + one)
    log_likelihoods, means = model.kalman()
    assert np.allclose(log_likelihoods[1:], peer.loglikeobs().cumsum(), rtol=1e-11)
    assert np.allclose(means[1:], peer.filter().filtered_state.T)


def test_the_finite_likelihood_is_the_sum_over_paths():
    model = TwoStates()
    paths = product((0, 1), repeat=len(model.potentials))
    assert model.likelihood() == sum(
        Fraction(1, 2)
        * prod(model.switch if a != b else 1 - model.switch for a, b in pairwise(path))
        * prod(g[x] for g, x in zip(model.potentials, path, strict=True))
        for path in paths
    )


@pytest.mark.parametrize(
    ("model", "exact", "scheme", "log_eta"),
    [
        (gaussian(2, 4), np.exp(gaussian(2, 4).kalman()[0][-1]), "ssp", None),
        (
            replace(gaussian(2, 4), guided=True),
            np.exp(gaussian(2, 4).kalman()[0][-1]),
            "hilbert-stratified",
            None,
        ),
        (TwoStates(), float(TwoStates().likelihood()), "residual", None),
        (
            BOUNDED,
            prod(map(Quadrature(BOUNDED).increment, range(3))),
            "stratified",
            lambda t, x: t * x[:, 0] - 3,
        ),
    ],
    ids=["bootstrap", "guided", "finite", "auxiliary"],
)
def test_the_likelihood_estimate_is_unbiased(model, exact, scheme, log_eta):
    rng, resample = np.random.default_rng(0), our_resampler(scheme)
    ratios = [
        np.exp([*run_filter(model, 200, resample, rng, log_eta)][-1].log_likelihood) / exact
        for _ in range(1000)
    ]
    error = np.std(ratios) / 1000**0.5
    assert abs(np.mean(ratios) - 1) < 5 * error < 0.06


def test_the_filter_finds_the_quadratures_mean():
    *_, last = run_filter(BOUNDED, 2**18, our_resampler("systematic"), np.random.default_rng(0))
    # The state's spread is under 0.3, so five errors are about 0.005 even with uneven weights.
    assert last.weights @ last.points[:, 0] == pytest.approx(
        Quadrature(BOUNDED).filtering(2) @ GRID, abs=0.005
    )


def test_vanishing_weights_name_the_step():
    model = TwoStates(potentials=((1, 1), (1, 1), (0, 0)))
    with (
        pytest.raises(InputError, match="Every weight is zero at step 2"),
        np.errstate(divide="ignore"),
    ):
        list(run_filter(model, 8, our_resampler("ssp"), np.random.default_rng(0)))


@pytest.mark.parametrize(
    "answer", [[0, 1, 2], [-1, 0, 1, 2], [1, 2, 3, 4], [0.0, 1.0, 2.0, 3.0], [[0, 1, 2, 3]], None]
)
def test_an_answer_that_is_not_n_ancestors_is_refused(answer):
    with pytest.raises(InputError, match=r"At step 0, .* 4 integers from 0 to 3"):
        list(run_filter(TwoStates(), 4, lambda *_: answer, np.random.default_rng(0)))


def test_weights_far_below_the_smallest_float_keep_their_likelihood():
    model = LinearGaussian(np.zeros((1, 1)), np.full((3, 1), 100.0), guided=True)
    *_, last = run_filter(model, 8, our_resampler("ssp"), np.random.default_rng(0))
    # With no memory in the state, every guided weight is the exact one, about exp(−2500).
    assert last.log_likelihood == pytest.approx(model.kalman()[0][-1], rel=1e-12)


def test_memory_does_not_grow_with_the_number_of_steps():
    def peak(steps):
        model = gaussian(2, steps)
        tracemalloc.start()
        sum(1 for _ in run_filter(model, 4096, our_resampler("ssp"), np.random.default_rng(0)))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)
    # One array kept from each step would make it twenty times as much. Other threads count too.
    assert peak(200) < 2 * peak(5)
