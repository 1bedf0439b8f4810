"""Describe a fault that has been proved. Nothing here changes a verdict."""
