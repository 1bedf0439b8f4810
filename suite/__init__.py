"""Find out whether a resampler is right.

Names are loaded when first used, so that the command line and the pytest plugin start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from resampling_oracle import fast, reference
    from resampling_oracle.api import Report, check
    from resampling_oracle.contract.errors import InputError
    from resampling_oracle.contract.report import Finding
    from resampling_oracle.properties import strategies
    from resampling_oracle.pytest_plugin import conformance
    from resampling_oracle.subjects.targets import Adapter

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

_MODULES = {"fast": "fast", "reference": "reference", "strategies": "properties.strategies"}
_HOMES = {
    "Adapter": "subjects.targets",
    "Finding": "contract.report",
    "InputError": "contract.errors",
    "Report": "api",
    "check": "api",
    "conformance": "pytest_plugin",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
