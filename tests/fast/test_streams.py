"""A seed keeps its meaning, however the uniforms are drawn."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from resampling_oracle import fast
from resampling_oracle.fast import uniforms
from tests.fast.seeded import digest
from tests.helpers import ROOT

#: What ``seeded.py`` prints under release 0.1.0.
RELEASED = json.loads(Path(__file__).with_name("released_digests.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_seed_gives_the_ancestors_of_the_first_release(name):
    assert {kind: digest(name, kind) for kind in RELEASED[name]} == RELEASED[name]


def test_the_default_generator_is_computed_inline():
    assert uniforms.source_of(np.random.default_rng(0))[1] < 0


def test_an_inline_stream_that_differs_is_not_used(monkeypatch):
    monkeypatch.setattr(uniforms, "_draw_all", lambda source, out: out.fill(0.5))
    monkeypatch.setattr(uniforms, "_state_offset", uniforms._state_offset.__wrapped__)
    assert uniforms.source_of(np.random.default_rng(0))[1] > 0
    assert digest("stratified", "PCG64") == RELEASED["stratified"]["PCG64"]


def test_threads_that_share_a_generator_never_share_a_draw():
    weights, shared, alone = (
        np.arange(1.0, 5000),
        np.random.default_rng(0),
        np.random.default_rng(0),
    )
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda _: fast.ssp(weights, rng=shared).tobytes(), range(100)))
    assert sorted(found) == sorted(fast.ssp(weights, rng=alone).tobytes() for _ in range(100))


EVERY_CALL = """
import numpy as np
from resampling_oracle import fast
from tests.fast import seeded

print(seeded.digest("multinomial", "SFC64", [(30, 1100)]))
print([seeded.digest(name, "PCG64", [(20, 20), (12, 5)]) for name in seeded.PLAIN + seeded.ORDERED])
for weights in (np.arange(20.0), np.ones(20)):
    for scheme in (fast.multinomial, fast.systematic, fast.residual, fast.killing):
        print([scheme(weights, rng=1, reference=7, counts=each).tolist() for each in (False, True)])
    print(fast.optimal(weights**3, 9, 1)[0].tolist())
for d, bits in ((1, 64), (2, 9), (2, 32), (3, 21), (5, 4), (9, 7)):
    cells = np.random.default_rng(d).integers(2**bits, size=(20, d), dtype=np.uint64)
    points = np.random.default_rng(d).normal(size=(20, d))
    print(fast.hilbert_index(cells, bits).tolist())
    print(fast.hilbert_order(np.r_[points, points * 1e-20, points[:2]]).tolist())
"""


def test_with_numba_switched_off_the_answers_are_the_same(capsys):
    argv = [sys.executable, "-W", "error", "-c", EVERY_CALL]
    settings = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(argv, env=settings, cwd=ROOT, capture_output=True, text=True)
    exec(EVERY_CALL, {})
    assert done.stdout == capsys.readouterr().out, done.stderr
