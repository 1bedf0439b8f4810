"""Which draws look as if they shared a uniform: those a fixed distance apart, or mirrored ones.

One Fourier transform gives the products at every distance, and about every mirror.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

#: This many imaginary products are added to each sum, so that a few chance ones do not stand out.
PADDING = 64


class Pairing(NamedTuple):
    """Place k is paired with place offset + sign·k."""

    words: str
    offset: int
    sign: int
    #: How far the pairs' products are from their mean, in standard errors.
    score: float


def strongest_pairings(centred: Any, covariance: float = 0) -> tuple[Pairing, Pairing]:
    """``centred`` has a row a call, and mean 0. Any two places should have this covariance."""
    calls, length = centred.shape
    size = scipy.fft.next_fast_len(2 * length, real=True)
    spectrum, squares = scipy.fft.rfft(centred, size), (centred**2).sum(axis=0)
    sums = np.array([(spectrum * spectrum.conj()).sum(axis=0), (spectrum**2).sum(axis=0)])
    lagged, mirrored = scipy.fft.irfft(sums, size)[:, : 2 * length - 1]
    # The sum about a mirror holds each pair twice, and the place on the mirror paired with itself.
    mirrored[::2] -= squares
    variance = float(squares.mean()) / calls + 1e-9

    def strongest(products: Any, pairs: Any) -> tuple[int, float]:
        scores = np.abs(products - covariance * calls * pairs) / np.sqrt(calls * pairs + PADDING)
        best = int(scores.argmax())
        return best, float(scores[best]) / variance

    place = np.arange(2 * length - 1, dtype=np.float32)
    lag, lag_score = strongest(lagged[1:length], length - place[1:length])
    total, mirror_score = strongest(
        mirrored / 2, np.floor((np.minimum(place, place[::-1]) + 1) / 2)
    )
    return (
        Pairing(f"draws {lag + 1} apart", lag + 1, 1, lag_score),
        Pairing("draws at mirrored positions", total, -1, mirror_score),
    )
