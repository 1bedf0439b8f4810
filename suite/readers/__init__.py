"""Readers of the files that users hand us."""
