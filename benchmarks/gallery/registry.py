"""The list of resamplers on which the suite is tested as a detector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Exhibit:
    function: Callable[..., Any]
    scheme: str | None
    #: What a run should find: "fail", "warn" (a fault too rare to fail) or "pass".
    due: str
    conventions: dict[str, Any]

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def description(self) -> str:
        return " ".join((self.function.__doc__ or "").split())

    @property
    def blind(self) -> bool:
        """Written without sight of the checks."""
        return self.function.__module__.rpartition(".")[2].startswith("blind")


EXHIBITS: dict[str, Exhibit] = {}


def _register(
    scheme: str | None, due: str, conventions: dict[str, Any]
) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if function.__name__ in EXHIBITS:
            raise ValueError(f"Two exhibits are named {function.__name__}.")
        EXHIBITS[function.__name__] = Exhibit(function, scheme, due, conventions)
        return function

    return decorate


def faulty(
    scheme: str | None, due: str = "fail", **conventions: Any
) -> Callable[[Function], Function]:
    return _register(scheme, due, conventions)


def correct(scheme: str | None, **conventions: Any) -> Callable[[Function], Function]:
    return _register(scheme, "pass", conventions)
