"""Generators that yield chosen uniforms."""

import numpy as np
from hypothesis import strategies as st

from resampling_oracle.subjects.runtime.twister import twister_keys

LAST = 1 - 2.0**-53
uniforms = st.lists(st.sampled_from([0, 0.5, LAST]) | st.floats(0, LAST), min_size=40, max_size=40)


def planted(values):
    bits = np.random.MT19937(0)
    bits.state = {
        "bit_generator": "MT19937",
        "state": {"key": twister_keys([values], 0)[0], "pos": 0},
    }
    return np.random.Generator(bits)
