"""Faults that a check could see and still call a pass, and sound code that looks like them."""

from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.orders import morton_in_a_box
from benchmarks.gallery.parts import (
    Floats,
    Indices,
    in_strata,
    multinomial,
    stratified,
    sure_copies,
    systematic,
)
from benchmarks.gallery.registry import correct, faulty

KEPT: dict[str, Any] = {}


@faulty(None)
def weights_in_fixed_point_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """From N = 100,000 up, weights are cut to multiples of 2^-20, which starves the light ones."""
    cut = np.floor(w * 2**20) if len(w) >= 100_000 else w
    return systematic(cut if cut.any() else w, m, rng)


@faulty(None)
def jitter_over_half_of_each_stratum(w: Floats, m: int, rng: Generator) -> Indices:
    """Past N = 5,000, each draw keeps to the first half of its stratum."""
    return in_strata(w, m, rng.random(m) * (0.5 if len(w) > 5000 else 1))


@faulty(None, "warn")
def slightly_tempered_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """Past N = 5,000 it draws from w^0.99999, a bias that shows at once and is dear to prove."""
    return stratified(w**0.99999 if len(w) > 5000 else w, m, rng)


def _kept_while_close(w: Floats, name: str, **tolerances: float) -> Floats:
    last = KEPT.get(name)
    if last is None or last.shape != w.shape or not np.allclose(w, last, **tolerances):
        last = KEPT[name] = w.copy()
    return np.asarray(last)


@faulty("systematic")
def table_kept_for_close_weights(w: Floats, m: int, rng: Generator) -> Indices:
    """Past N = 10,000, the last weights are used again if ``allclose`` cannot tell them apart."""
    return systematic(_kept_while_close(w, "close") if len(w) > 10_000 else w, m, rng)


@faulty(None)
def table_kept_within_a_tenth(w: Floats, m: int, rng: Generator) -> Indices:
    """Past N = 1,000, the last weights are used again while none has moved by a tenth."""
    large = len(w) > 1000
    return multinomial(_kept_while_close(w, "tenth", rtol=0.1, atol=0) if large else w, m, rng)


@faulty("stratified")
def buffer_keeps_its_old_tail(w: Floats, m: int, rng: Generator) -> Indices:
    """Weights are copied over the last call's, so after a larger N the tail is still drawn from."""
    tail = KEPT.get("tail", w)[len(w) :] if len(w) > 500 else w[:0]
    KEPT["tail"] = w.copy()
    return np.minimum(stratified(np.concatenate([w, tail]), m, rng), np.flatnonzero(w)[-1])


@faulty("systematic", weights="unnormalised", ess_threshold=0.5)
def ess_from_raw_squares(w: Floats, rng: Generator) -> Indices:
    """The trigger squares the weights as they come, which overflows or underflows far from 1."""
    if w.sum() ** 2 / (w @ w) < 0.5 * len(w):
        return systematic(w, len(w), rng)
    return np.arange(len(w))


@faulty(None, weights="unnormalised")
def shortcut_by_raw_variance(w: Floats, m: int, rng: Generator) -> Indices:
    """Keeps everyone if the weights have no variance, which underflows to 0 when they are tiny."""
    return np.arange(m) if m == len(w) and w.var() == 0 < w[0] else stratified(w, m, rng)


@faulty("hilbert-stratified", "warn", dimensions=(1, 2, 3))
def sorts_float32_copies(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Rounds the points to float32 before it centres and sorts them."""
    return morton_in_a_box(w, m, points.astype(np.float32).astype(float), rng)


@faulty(None, "warn")
def one_parent_for_all_unnamed(w: Floats, m: int, rng: Generator) -> Indices:
    """Every offspring goes to one parent, drawn from the weights: unbiased, never converging."""
    return np.repeat(multinomial(w, 1, rng), m)


@faulty(None, "warn")
def one_in_thirty_follows_one_draw(w: Floats, m: int, rng: Generator) -> Indices:
    """A thirtieth of the offspring go to one parent, which puts a floor under the error."""
    together = np.repeat(multinomial(w, 1, rng), m // 30)
    return np.concatenate([together, stratified(w, m - m // 30, rng)])


@faulty("systematic", "warn")
def logits_never_normalised(logits: Floats, m: int, rng: Generator) -> Indices:
    """Trusts the exponentials of its logits to sum to 1."""
    if np.isnan(logits).any() or not np.isfinite(logits.max()):
        raise ValueError("invalid weights")
    totals, last = np.exp(logits).cumsum(), np.flatnonzero(np.exp(logits))[-1]
    return np.minimum(totals.searchsorted((np.arange(m) + rng.random()) / m, "right"), last)


@correct(None)
def sure_copies_then_a_comb_when_large(w: Floats, m: int, rng: Generator) -> Indices:
    """Like no one scheme on small inputs; on large ones whole groups gain together, but rarely."""
    sure, rest = sure_copies(w, m)
    if len(sure) == m:
        return sure
    draw = systematic if len(w) > 3 else multinomial
    return np.concatenate([sure, draw(rest, m - len(sure), rng)])
