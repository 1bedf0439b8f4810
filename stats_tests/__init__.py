"""Finite-sample tests, and the Monte Carlo checks built on them."""
