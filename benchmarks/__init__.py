"""Benchmarks and the evidence for the claims in the docs. Run each with ``python -m``."""
