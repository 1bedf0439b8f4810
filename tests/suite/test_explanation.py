"""A failure says what the counts show, where it fails, and nothing that we do not know."""

import ctypes

import numpy as np
import pytest

from benchmarks.gallery import EXHIBITS
from benchmarks.gallery.parts import multinomial, stratified, systematic
from resampling_oracle import check
from resampling_oracle.contract.case import Case
from tests.helpers import finding

MEANS = {"effort": "quick", "max_size": 100, "only": "offspring.unbiased"}


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda w, rng: rng.permutation(len(w)), "never gives a particle two"),
        (lambda w, rng: rng.integers(len(w), size=len(w)), "ignores the weights"),
        (
            lambda w, rng: np.append(multinomial(w, len(w) - 1, rng), len(w) - 1),
            "always keeps the last",
        ),
        (lambda w, rng: systematic(np.sort(w), len(w), rng), "not mapped back"),
        (lambda w, rng: systematic(w**0.8, len(w), rng), "raised to a power of about 0.8."),
        (EXHIBITS["second_stage_from_weights"].function, "not from the remainders"),
        (lambda w, rng: systematic(np.append(w[:-1], 1e-300), len(w), rng), "never picks the last"),
        (EXHIBITS["offset_partial"].function, None),
    ],
)
def test_the_cause_is_what_the_counts_show_or_is_left_out(function, cause):
    found = finding(check(function, **MEANS), "offspring.unbiased")
    assert found.verdict == "fail"
    assert cause in found.likely_cause if cause else found.likely_cause is None


@pytest.mark.parametrize(
    ("gate", "absent"),
    [(lambda n, m: n >= m > 1, "with M > N"), (lambda n, m: n > 30, "at N ≤ 12")],
)
def test_a_failure_says_where_it_is_not_seen(gate, absent):
    def gated(w, m, rng):
        return systematic(np.sqrt(w) if gate(len(w), m) else w, m, rng)

    assert absent in finding(check(gated, **MEANS), "offspring.unbiased").details["not seen"]


def test_a_fault_only_when_m_differs_says_so():
    report = check(lambda w, m, rng: systematic(w ** (1 + (len(w) != m)), m, rng), **MEANS)
    assert finding(report, "offspring.unbiased").likely_cause == "It is wrong only when M ≠ N."


def test_a_crash_on_a_corner_also_shows_a_typical_input():
    def crashes(w, m, rng):
        return systematic(w, m, rng) if np.ptp(w) else 1 / 0

    (found,) = check(crashes, effort="quick", max_size=100, only="output.valid").checks
    assert found.details["weights"] == "[1], M = 1" and "0.2, 0.2" in found.details["such as"]
    assert "on log-normal weights" in found.details["not seen"]


def test_one_fault_makes_one_headline():
    report = check(EXHIBITS["second_stage_from_weights"].function, "residual", max_size=32)
    head, *others = report.with_verdict("fail")
    assert others and {each.same_fault_as for each in others} == {head.id}
    text = str(report)
    assert text.count("\nFAIL  ") == 2 and text.count("also trips") == len(others)
    assert text.count("It would only repeat") == 1


def test_a_bias_is_named_even_where_another_check_met_it():
    def lopsided(w, m, rng):
        return stratified(w * (1 + (np.arange(len(w)) % 2) * (len(w) > 1000)), m, rng)

    report = check(lopsided, "stratified", effort="quick", max_size=1100, only="scale.dependence")
    assert "offspring" in report.with_verdict("fail")[0].message


def test_undeclared_counts_make_one_failure_and_a_command_with_the_option():
    report = check(EXHIBITS["by_binomials"].function, "multinomial", effort="quick", max_size=32)
    (failure,) = report.with_verdict("fail")
    assert "--output counts" in failure.message and str(report).count("--output") == 1
    assert "output='counts'" in str(report).splitlines()[-1]


def test_an_abort_on_nan_is_said_as_it_happened():
    def aborts(w, m, rng):
        return ctypes.CDLL(None).abort() if np.isnan(w).any() else systematic(w, m, rng)

    (found,) = check(aborts, only="input.invalid_weights", effort="quick", max_size=32).checks
    assert "no error" not in found.message and "NaN" in found.message


def test_weights_are_printed_with_the_digits_that_part_them():
    assert str(Case.of([1 + 2e-9, 1 - 2e-9])) == "[0.500000001, 0.499999999], M = 2"
