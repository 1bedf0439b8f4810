"""Checks that a statistical test on many calls decides."""
