"""Digests of what seeded calls return. As a script, it prints the installed version's."""

import hashlib
import json

import numpy as np

from resampling_oracle import fast

PLAIN = [
    "multinomial",
    "stratified",
    "systematic",
    "residual",
    "residual_stratified",
    "ssp",
    "killing",
]
ORDERED = ["hilbert_stratified", "hilbert_systematic", "kitagawa"]
GENERATORS = ["PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"]
SIZES = [(1, 3), (7, 7), (32, 32), (40, 9), (513, 513), (1100, 2600), (2049, 2049)]


def scattered(n):
    """Whole numbers that need no generator, so that they are the same everywhere."""
    return np.arange(1, n + 1) ** 3 * 7919 % 1009


def digest(name, kind, sizes=SIZES):
    """Of every answer, and of where each call leaves the generator."""
    rng, seen = np.random.Generator(getattr(np.random, kind)(5)), hashlib.sha256()
    for n, m in sizes:
        whole = scattered(n) + (n == 1)
        options = {"points": scattered(2 * n).reshape(n, 2) / 256 - 2} if name in ORDERED else {}
        for weights in (whole**2 + 1.0, whole**5 * (whole % 3 != 1), np.ones(n), [whole] * 2):
            if np.shape(weights)[-1] == 1:
                weights = np.ones(1)
            for counts in (False, True):
                size = n if name == "killing" else m
                answer = getattr(fast, name)(weights, size, rng, counts=counts, **options)
                # Half a word, so that the generator has the other half to remember.
                after = rng.integers(2**32, dtype=np.uint32)
                seen.update(repr((answer.tolist(), int(after))).encode())
    return seen.hexdigest()[:12]


if __name__ == "__main__":
    digests = {name: {kind: digest(name, kind) for kind in GENERATORS} for name in PLAIN + ORDERED}
    print(json.dumps(digests, indent=2))
