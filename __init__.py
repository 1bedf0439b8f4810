"""Find out whether a resampler is right.

Names are loaded when first used, so that the command line and the pytest plugin start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import fast, reference
    from .contract.errors import InputError
    from .contract.report import Finding
    from .harness.inputs import strategies
    from .subjects.adapters.targets import Adapter
    from .suite.api import Report, check
    from .suite.pytest_plugin import conformance

__all__ = [
    "Adapter",
    "Finding",
    "InputError",
    "Report",
    "check",
    "conformance",
    "fast",
    "reference",
    "strategies",
]

_MODULES = {"fast": "fast", "reference": "reference", "strategies": "harness.inputs.strategies"}
_HOMES = {
    "Adapter": "subjects.adapters.targets",
    "Finding": "contract.report",
    "InputError": "contract.errors",
    "Report": "suite.api",
    "check": "suite.api",
    "conformance": "suite.pytest_plugin",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
