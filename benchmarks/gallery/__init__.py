"""Faulty resamplers that the suite must catch, and unusual correct ones that it must pass."""

from importlib import import_module
from pkgutil import iter_modules

from benchmarks.gallery.registry import EXHIBITS, Exhibit

__all__ = ["EXHIBITS", "Exhibit"]

# Each module registers its exhibits.
for module in iter_modules(__path__):
    import_module(f"{__name__}.{module.name}")
