"""Resamplers that sort the particles themselves, soundly or not."""

import numpy as np
from numpy.random import Generator

from benchmarks.gallery.parts import Floats, Indices, in_strata, our_schemes, stratified, systematic
from benchmarks.gallery.registry import EXHIBITS, Exhibit, correct, faulty


def _along(order: Indices, w: Floats, m: int, rng: Generator) -> Indices:
    return order[stratified(w[order], m, rng)]


def _standardised(points: Floats) -> Floats:
    return (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-300)


def _whitened(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(points))
    return centred @ axes / np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-300))


def _ranks(points: Floats) -> Floats:
    return (1 + np.argsort(np.argsort(points, axis=0), axis=0)) / len(points)


def _logistic(points: Floats) -> Floats:
    return (1 + np.tanh(points / 2)) / 2


def _hilbert_order(cube: Floats) -> Indices:
    """Undoes the paper's map, which the sort then applies."""
    u = cube.clip(1e-12, 1 - 1e-12)
    return our_schemes().hilbert_order((2 * u - 1) / (u * (1 - u)))


def _z_order(cube: Floats) -> Indices:
    """To 16 bits an axis; on the line, exactly."""
    if cube.shape[1] == 1:
        return np.argsort(cube[:, 0])
    cells = np.minimum(cube * 2**16, 2**16 - 1).astype(np.uint64)
    places = np.uint64(1) << np.arange(cube.shape[1], dtype=np.uint64)
    levels = np.arange(16, dtype=np.uint64)
    return np.lexsort([(cells >> level & np.uint64(1)) @ places for level in levels])


@faulty("hilbert-stratified")
def never_sorts(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Claims Hilbert order, but does not sort."""
    return stratified(w, m, rng)


@faulty("hilbert-stratified")
def sorts_one_coordinate(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Sorts on the first coordinate only."""
    order = np.argsort(points[:, 0], kind="stable")
    return _along(order, w, m, rng)


@faulty("hilbert-stratified")
def key_overflows(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """A Morton key of 16 bits an axis, which overflows past d = 4."""
    cells = ((np.tanh(points / 4) + 1) * 32767.5).astype(np.uint64)
    keys = np.zeros(len(w), np.uint64)
    for level in np.arange(16, dtype=np.uint64)[::-1]:
        for column in cells.T:
            keys = keys * np.uint64(2) + (column >> level) % np.uint64(2)
    order = np.argsort(keys, kind="stable")
    return _along(order, w, m, rng)


@faulty("hilbert-stratified", "warn")
def curve_of_one_level(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Past d = 1, sorts by orthant only."""
    return _along(np.lexsort((points > 0 if points.shape[1] > 1 else points).T), w, m, rng)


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
    return _along(order, w, m, rng)


@faulty("hilbert-systematic")
def sorts_row_by_row(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Sorts on the first coordinate, and on the others only to break ties."""
    order = np.lexsort(points.T[::-1])
    return order[systematic(w[order], m, rng)]


@correct("hilbert-stratified")
def another_curve(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Another curve, and another map to the cube."""
    order = our_schemes().hilbert_order(-np.arcsinh(points[:, ::-1]), standardise=True)
    return _along(order, w, m, rng)


@correct("hilbert-stratified", dimensions=(2, 3))
def plane_and_space_only(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Refuses points that are not in two or three dimensions, and says so."""
    if points.shape[1] not in (2, 3):
        raise ValueError("d must be 2 or 3")
    order = our_schemes().hilbert_order(points)
    return _along(order, w, m, rng)


@faulty("hilbert-stratified", "warn")
def logistic_without_scaling(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Maps to the cube by the logistic function, which saturates far from 0."""
    return _along(_z_order(_logistic(points)), w, m, rng)


def cube_by_ranks(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Maps to the cube by rank / N, which splits the copies of one site."""
    return _along(_hilbert_order(_ranks(points)), w, m, rng)


def whitened_first(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Turns the cloud to its principal axes and scales each, before the paper's map."""
    return _along(our_schemes().hilbert_order(_whitened(points)), w, m, rng)


def ranks_after_whitening(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Whitens, and then maps to the cube by rank / N."""
    return _along(_hilbert_order(_ranks(_whitened(points))), w, m, rng)


def scaled_logistic(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Standardises, maps to the cube by the logistic function, and draws one offset."""
    order = _hilbert_order(_logistic(_standardised(points)))
    return order[systematic(w[order], m, rng)]


def morton_in_a_box(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """Z-order, in the smallest cube that holds the cloud."""
    shifted = points - points.min(axis=0)
    return _along(_z_order(shifted / (shifted.max() or 1)), w, m, rng)


def median_splits(w: Floats, m: int, points: Floats, rng: Generator) -> Indices:
    """No curve at all: halves the particles at the median of each axis in turn."""
    n, d = points.shape
    ranks, order = np.argsort(np.argsort(points, axis=0), axis=0), np.arange(n)
    for level in range(n.bit_length() if d > 1 else 1):
        block = (np.arange(n) << level) // n
        order = order[np.argsort(block * n + ranks[order, level % d])]
    return _along(order, w, m, rng)


#: For ``benchmarks.orders``. All but one stay out of the gallery, whose every entry gets a
#: whole run in the tests.
SOUND = [
    EXHIBITS["another_curve"],
    Exhibit(cube_by_ranks, "hilbert-stratified", "pass", {}),
    Exhibit(whitened_first, "hilbert-stratified", "pass", {}),
    Exhibit(ranks_after_whitening, "hilbert-stratified", "pass", {}),
    Exhibit(scaled_logistic, "hilbert-systematic", "pass", {}),
    Exhibit(morton_in_a_box, "hilbert-stratified", "pass", {}),
    Exhibit(median_splits, "hilbert-stratified", "pass", {"dimensions": (1, 2, 3, 5)}),
]
