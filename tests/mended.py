"""A sound resampler in place of each faulty exhibit, with the same parameters and kind of answer.

A reproduction must pass once its fault is mended. ``mend`` does that inside the script's process.
"""

import inspect
import sys

import numpy as np

from benchmarks.gallery import EXHIBITS, blind_steps, orders, parts, steps


def _residual_given(w, m, rng, reference):
    """Draws until a random slot holds the reference's parent, which size-biases the law."""
    while (chosen := rng.permutation(parts.residual(w, m, rng)))[0] != reference:
        pass
    return chosen


def _multinomial_given(w, m, rng, reference, slot=0):
    return np.insert(parts.multinomial(w, m - 1, rng), slot, reference)


def _with_equal_weights(w, m, rng):
    return parts.systematic(w, m, rng), np.full(m, 1 / m)


def _triggered(w, m, rng):
    return (np.arange(m), w.copy()) if 2 / (w @ w) > m else _with_equal_weights(w, m, rng)


def _kitagawa(w, m, points):
    """With the offset that the faulty one has on the input that it is first seen on."""
    order = np.lexsort(points.T[::-1])
    return order[parts.in_strata(w[order], m, 1 / 102)]


def _given_with_weights(w, m, rng, reference):
    return _multinomial_given(w, m, rng, reference), np.full(m, 1 / m)


def _triggered_row_by_row(w, rng):
    return np.array([_triggered(row, len(row), rng)[0] for row in w])


def _killing_row_by_row(w, rng):
    n = w.shape[1]
    redrawn = [parts.multinomial(row, n, rng) for row in w]
    return np.where(rng.random(w.shape) * w.max(axis=1, keepdims=True) < w, np.arange(n), redrawn)


def _nested(particles, log_weights, rng):
    chosen = parts.systematic(np.exp(log_weights), len(log_weights), rng)
    return (particles[chosen], np.zeros(len(chosen))), chosen


def _in_place(particles, w, rng):
    particles[:] = particles[parts.systematic(w, len(w), rng)]
    w.fill(1 / len(w))


BY_NAME = {
    "comb_of_one_fewer_with_weights": _given_with_weights,
    "comb_of_one_fewer_keeping_the_sum": _given_with_weights,
    "comb_of_one_fewer_under_a_trigger": lambda w, rng, i: _given_with_weights(w, len(w), rng, i),
    "stepped_offset_with_weights": lambda w, m: _with_equal_weights(w, m, np.random.default_rng()),
    "batch_triggered_by_row_0": _triggered_row_by_row,
    "batch_with_the_remainders_of_row_0": lambda w, m, r: [parts.residual(x, m, r) for x in w],
    "batch_with_the_maximum_of_row_0": _killing_row_by_row,
    "renormalised_with_a_wrong_correction": steps.soft_and_renormalised,
    "renormalised_and_uncorrected_when_large": steps.soft_and_renormalised,
    "keeps_old_weights_in_a_nested_state": _nested,
    "leaves_the_old_weights_in_place": _in_place,
    "sorts_after_pinning": _multinomial_given,
    "overwrites_a_sure_copy": _residual_given,
    "strata_pinned_to_the_front": _multinomial_given,
    "triggers_early": steps.triggered_in_logs,
    "triggers_late": steps.triggered_in_logs,
    "tempered_with_zero_over_zero": steps.soft,
    "soft_without_its_correction": steps.soft,
    "keeps_the_old_weights": _with_equal_weights,
    "optimal_in_one_sweep": blind_steps.optimal_cut_read_from_sorted_tail_sums,
    "ones_after_resampling": _triggered,
    "logits_never_normalised": lambda w, m, rng: parts.systematic(np.exp(w), m, rng),
    "offset_depends_on_n": _kitagawa,
}


def _plain(exhibit):
    """Any other gets its own scheme, in float64, from weights on the scale of 1."""

    def resample(w, m, rng=None):
        w = np.exp(w - w.max()) if exhibit.conventions.get("weights") == "log" else w / w.max()
        scheme = getattr(parts, exhibit.scheme or "systematic")
        return scheme(w.astype(float) / w.sum(dtype=float), m, rng or np.random.default_rng())

    takes_points = "points" in inspect.signature(exhibit.function).parameters
    return orders.morton_in_a_box if takes_points else resample


def mend(name):
    exhibit = EXHIBITS[name]
    setattr(sys.modules[exhibit.function.__module__], name, BY_NAME.get(name) or _plain(exhibit))
