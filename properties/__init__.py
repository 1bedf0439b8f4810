"""Checks that search inputs for a counterexample."""
