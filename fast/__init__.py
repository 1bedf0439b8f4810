"""Compiled resampling schemes and Hilbert keys."""
