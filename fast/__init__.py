"""Compiled resampling schemes and Hilbert keys."""

from resampling_oracle.fast.hilbert import hilbert_index, hilbert_order
from resampling_oracle.fast.ordered import hilbert_stratified, hilbert_systematic, kitagawa
from resampling_oracle.fast.schemes import (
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
    "residual",
    "residual_stratified",
    "ssp",
    "stratified",
    "systematic",
]
