"""Resamplers that sort the particles themselves, soundly or not."""

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.parts import Floats, Indices, in_strata, our_schemes, stratified, systematic
from benchmarks.gallery.registry import correct, faulty


@faulty("hilbert-stratified")
def never_sorts(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Claims Hilbert order, but does not sort."""
    return stratified(w, m, rng)


@faulty("hilbert-stratified")
def sorts_one_coordinate(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Sorts on the first coordinate only."""
    order = np.argsort(points[:, 0], kind="stable")
    return order[stratified(w[order], m, rng)]


@faulty("hilbert-stratified")
def key_overflows(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """A Morton key of 16 bits an axis, which overflows past d = 4."""
    cells = ((np.tanh(points / 4) + 1) * 32767.5).astype(np.uint64)
    keys = np.zeros(len(w), np.uint64)
    for level in np.arange(16, dtype=np.uint64)[::-1]:
        for column in cells.T:
            keys = keys * np.uint64(2) + (column >> level) % np.uint64(2)
    order = np.argsort(keys, kind="stable")
    return order[stratified(w[order], m, rng)]


@faulty("hilbert-stratified", "warn")
def curve_of_one_level(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Past d = 1, sorts by orthant only."""
    order = our_schemes().hilbert_order(np.sign(points) if points.shape[1] > 1 else points)
    return order[stratified(w[order], m, rng)]


@faulty("kitagawa")
def offset_depends_on_n(w: Floats, m: int, points: Floats) -> Indices:
    """A fixed offset of 1/(N + 1)."""
    order = np.lexsort(points.T[::-1])
    return order[in_strata(w[order], m, 1 / (len(w) + 1))]


@faulty("hilbert-stratified")
def tiles_never_merged(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Sorts tiles of 2^14 particles, and does not merge them."""
    tiles = range(0, len(w), 2**14)
    order = np.concatenate([k + our_schemes().hilbert_order(points[k : k + 2**14]) for k in tiles])
    return order[stratified(w[order], m, rng)]


@faulty("hilbert-systematic")
def sorts_row_by_row(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Sorts on the first coordinate, and on the others only to break ties."""
    order = np.lexsort(points.T[::-1])
    return order[systematic(w[order], m, rng)]


@correct("hilbert-stratified")
def another_curve(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Another curve, and another map to the cube."""
    order = our_schemes().hilbert_order(-np.arcsinh(points[:, ::-1]), standardise=True)
    return order[stratified(w[order], m, rng)]


@correct("hilbert-stratified", dimensions=(2, 3))
def plane_and_space_only(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Refuses points that are not in two or three dimensions, and says so."""
    if points.shape[1] not in (2, 3):
        raise ValueError("d must be 2 or 3")
    order = our_schemes().hilbert_order(points)
    return order[stratified(w[order], m, rng)]
