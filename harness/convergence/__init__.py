"""Measure how the error falls as N grows."""
