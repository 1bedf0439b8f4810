"""Feynman-Kac models, the particle filter, and the exact answers that score it."""
