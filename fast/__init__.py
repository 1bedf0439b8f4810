"""Compiled resampling schemes and Hilbert keys."""

from .fearnhead_clifford import optimal
from .hilbert import hilbert_index, hilbert_order
from .ordered import hilbert_stratified, hilbert_systematic, kitagawa
from .schemes import (
    killing,
    multinomial,
    residual,
    residual_stratified,
    ssp,
    stratified,
    systematic,
)

__all__ = [
    "hilbert_index",
    "hilbert_order",
    "hilbert_stratified",
    "hilbert_systematic",
    "killing",
    "kitagawa",
    "multinomial",
    "optimal",
    "residual",
    "residual_stratified",
    "ssp",
    "stratified",
    "systematic",
]
