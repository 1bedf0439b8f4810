"""Conditional laws, held to the exact kernel of particle Gibbs."""

from collections import Counter
from fractions import Fraction as F
from itertools import permutations, product
from math import prod

import pytest

from resampling_oracle import InputError, reference
from resampling_oracle.contract.schemes import SCHEMES
from resampling_oracle.reference import gibbs

PLAIN = [name for name, scheme in SCHEMES.items() if not scheme.takes_points]


def listed(counts):
    return tuple(i for i, count in enumerate(counts) for _ in range(count))


def step(outcomes):
    """A step from a generator of (ancestors, slot, chance)."""

    def law(weights, parent):
        total = Counter()
        for ancestors, slot, chance in outcomes(weights, parent):
            total[tuple(ancestors), slot] += chance
        assert sum(total.values()) == 1 and all(a[slot] == parent for a, slot in total)
        return total

    return law


def right_counts(scheme, arrange):
    """The reference is any one of its parent's copies, and ``arrange`` then places it."""

    def outcomes(weights, parent):
        for counts, chance in reference.conditional_law(scheme, weights, parent).items():
            for slot in range(sum(counts[:parent]), sum(counts[: parent + 1])):
                yield *arrange(listed(counts), slot), chance / counts[parent]

    return step(outcomes)


def floating(a, slot):
    return a, slot


def rotated(a, slot):
    return a[slot:] + a[:slot], 0


def others_sorted(a, slot):
    return (a[slot], *a[:slot], *a[slot + 1 :]), 0


def overwritten(scheme):
    def outcomes(weights, parent):
        sure = [len(weights) * w // 1 * SCHEMES[scheme].sure_copies for w in weights]
        for counts, chance in reference.offspring_law(scheme, weights).items():
            drawn = listed(sure) + listed(c - s for c, s in zip(counts, sure, strict=True))
            yield (parent, *drawn[1:]), 0, chance

    return step(outcomes)


@step
def unsorted_multinomial_overwritten(weights, parent):
    for counts, chance in reference.offspring_law("multinomial", weights).items():
        for order in (orders := set(permutations(listed(counts)))):
            yield (parent, *order[1:]), 0, chance / len(orders)


def one_fewer(scheme):
    def outcomes(weights, parent):
        for counts, chance in reference.offspring_law(scheme, weights, len(weights) - 1).items():
            yield (parent, *listed(counts)), 0, chance

    return step(outcomes)


@step
def killing_with_its_own_slot_forced(weights, parent):
    stays = [w / max(weights) for w in weights]
    for a in product(range(len(weights)), repeat=len(weights)):
        chances = ((1 - stays[k]) * weights[j] + stays[k] * (j == k) for k, j in enumerate(a))
        if a[parent] == parent:
            yield a, parent, prod(p for k, p in enumerate(chances) if k != parent)


def shift(law, observations, n=3, slots=(0,)):
    model = gibbs.two_states(observations)
    kernel = gibbs.gibbs_kernel(model, n, law, slots)
    assert all(sum(row.values()) == 1 and len(row) > 1 for row in kernel.values())
    return gibbs.posterior_shift(model, kernel)


@pytest.mark.parametrize("scheme", PLAIN)
def test_every_conditional_law_keeps_the_posterior_when_its_slot_floats(scheme):
    assert shift(right_counts(scheme, floating), 3, slots=range(3)) == 0


@pytest.mark.parametrize(
    ("law", "n"),
    [
        (right_counts("systematic", rotated), 4),
        (right_counts("multinomial", others_sorted), 3),
        (right_counts("residual", others_sorted), 4),
        (right_counts("killing", others_sorted), 3),
        (one_fewer("multinomial"), 3),
        (unsorted_multinomial_overwritten, 3),
    ],
)
def test_a_symmetry_lets_the_reference_keep_slot_0(law, n):
    assert shift(law, 3, n) == 0


@pytest.mark.parametrize(
    ("law", "after_two", "after_three"),
    [
        (overwritten("systematic"), F(439, 19040), "0.021"),
        (overwritten("residual"), F(355, 5712), "0.065"),
        (overwritten("multinomial"), F(209819, 13880160), "0.015"),
        (one_fewer("systematic"), F(13, 3060), "0.0041"),
        (right_counts("stratified", rotated), F(321, 19040), "0.012"),
    ],
)
def test_a_shortcut_moves_the_posterior(law, after_two, after_three):
    assert (shift(law, 2), f"{float(shift(law, 3)):.2g}") == (after_two, after_three)


def test_sorting_the_other_slots_breaks_systematic_from_four_particles():
    law = right_counts("systematic", others_sorted)
    assert (shift(law, 2), shift(law, 3), f"{float(shift(law, 3, 4)):.1e}") == (0, 0, "7.1e-04")


def test_killing_may_not_just_spare_the_references_slot():
    assert f"{float(shift(killing_with_its_own_slot_forced, 2)):.2g}" == "0.028"


def test_a_model_with_three_states_and_impossible_paths_is_kept_too():
    moves = [(F(1, 2), F(1, 2), 0), (F(1, 6), F(1, 3), F(1, 2)), (F(1, 4), 0, F(3, 4))]
    model = gibbs.Model([F(1, 2), F(1, 3), F(1, 6)], moves, [(1, 2, 5), (3, 0, 1), (2, 1, 4)])
    right, wrong = right_counts("systematic", rotated), overwritten("systematic")
    assert gibbs.posterior_shift(model, gibbs.gibbs_kernel(model, 3, right)) == 0
    assert gibbs.posterior_shift(model, gibbs.gibbs_kernel(model, 3, wrong)) > 0


@pytest.mark.parametrize(
    ("scheme", "parent", "known"),
    [
        ("systematic", 0, "111:1"),
        ("systematic", 1, "012:1/2 111:1/2"),
        ("residual", 2, "012:2/3 111:1/3"),
        ("stratified", 0, "102:1/2 111:1/2"),
        ("stratified", 1, "012:1/4 021:1/2 111:1/4"),
        ("stratified", 2, "012:1/3 021:1/6 102:1/3 111:1/6"),
        ("killing", 0, "102:5/27 111:58/81 201:8/81"),
        ("killing", 1, "012:8/27 021:28/81 111:29/81"),
    ],
)
def test_conditional_law_matches_known_values(scheme, parent, known):
    pairs = (each.split(":") for each in known.split())
    expected = {tuple(map(int, counts)): F(p) for counts, p in pairs}
    assert reference.conditional_law(scheme, iter([1, 2, 3]), parent) == expected


def test_an_ordered_scheme_is_conditioned_along_its_curve():
    along = reference.conditional_law("hilbert-stratified", [3, 1, 2], 0, 4, points=[9, 1, 5])
    plain = reference.conditional_law("stratified", [1, 2, 3], 2, 4)
    assert along == {(c, a, b): chance for (a, b, c), chance in plain.items()}


@pytest.mark.parametrize(
    ("scheme", "parent", "words"),
    [
        ("ssp", 1, "particle 1, has zero weight"),
        ("ssp", 3, "from 0 to 2, not 3"),
        ("ssp", -1, "from 0 to 2, not -1"),
        ("ssp", 2.0, "not 2.0"),
        ("ssp", False, "not False"),
        ("kitagawa", 0, "biased"),
    ],
)
def test_a_bad_reference_gets_a_sentence(scheme, parent, words):
    with pytest.raises(InputError, match=words):
        reference.conditional_law(scheme, [1, 0, 2], parent)
