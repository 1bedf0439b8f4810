"""Hypothesis strategies for weights, for use in your own tests too."""

import numpy as np
from hypothesis import strategies as st

from ...contract.case import Floats

__all__ = ["integer_weights", "weights"]


def integer_weights(
    min_size: int = 1, max_size: int = 8, *, max_value: int = 1000
) -> st.SearchStrategy[list[int]]:
    """Lists of whole numbers, not all zero, which the oracle takes exactly.

    Zeros, ties and whole-number expectations are common. They shrink towards ``[1]``.
    """
    small, large = st.integers(0, min(4, max_value)), st.integers(0, max_value)
    lists = (
        st.lists(each, min_size=min_size, max_size=max_size) for each in (small | large, small)
    )
    return st.one_of(*lists).filter(any)


def weights(min_size: int = 1, max_size: int = 8) -> st.SearchStrategy[Floats]:
    """Normalised float64 arrays, with zeros, ties, near ties and a huge dynamic range."""
    return unnormalised_weights(min_size, max_size).map(lambda raw: np.array(raw) / sum(raw))


def unnormalised_weights(min_size: int, max_size: int) -> st.SearchStrategy[list[float]]:
    def lists_of(element: st.SearchStrategy[float]) -> st.SearchStrategy[list[float]]:
        return st.lists(element, min_size=min_size, max_size=max_size)

    return st.one_of(
        integer_weights(min_size, max_size).map(lambda whole: [float(w) for w in whole]),
        lists_of(st.integers(0, 20).map(lambda power: float(f"1e-{power}"))),
        lists_of(st.integers(0, 15).map(lambda power: 1 + float(f"1e-{power}"))),
    )
