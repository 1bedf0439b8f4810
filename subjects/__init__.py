"""Reach someone else's resampler, wherever it runs."""
