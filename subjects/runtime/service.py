"""The requests that can be made of a loaded function, in a worker or in this process."""

from __future__ import annotations

import re
import sys
import traceback
from collections.abc import Callable
from difflib import get_close_matches
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np

from .answers import describe, problem_of
from .caller import Caller, Plan
from .curves import answer_source, defined
from .signature import UnusableError

Message = dict[str, Any]


def load(prelude: str) -> Callable[..., Any]:
    """The ``resample`` that ``prelude`` defines."""
    names: dict[str, Any] = {"np": np, "__name__": "adapter"}
    try:
        exec(prelude, names)
        function: Callable[..., Any] = names["resample"]
    except (Exception, SystemExit) as error:
        raise UnusableError(
            _misspelling(error) or f"importing it raised {describe(error)}"
        ) from None
    return function


def _misspelling(error: BaseException) -> str | None:
    """If the module did load, and only lacks the name that was asked for."""
    if not isinstance(error, (AttributeError, ImportError)):
        return None
    found = re.match(
        r"module '(.+)' has no attribute '(\w+)'|cannot import name '(\w+)' from '(\S+)'",
        str(error),
    )
    in_the_prelude = len(traceback.extract_tb(error.__traceback__)) == 2
    if not (found and in_the_prelude):
        return None
    module, name = found[1] or found[4], found[2] or found[3]
    nearest = get_close_matches(name, dir(sys.modules.get(module)), n=1)
    return f"its module has no {name!r}" + "".join(f", but has {each!r}" for each in nearest)


class Service:
    def __init__(self, function: Callable[..., Any], pulse: Callable[[], None]) -> None:
        self.function, self.pulse = function, pulse

    @cached_property
    def caller(self) -> Caller:
        return Caller(self.function, self.pulse)

    def answer(self, request: Message) -> Message:
        if "plan" in request:
            self.caller.plan = Plan(*request["plan"])
        handler: Callable[[Message], Message] = getattr(self, request["do"])
        return handler(request)

    def describe(self, _: Message) -> Message:
        return {**self.caller.describe(), "arguments": self.caller.candidate_arguments()}

    def version(self, request: Message) -> Message:
        try:
            return {"version": metadata.version(request["package"])}
        except (ValueError, metadata.PackageNotFoundError):
            version = getattr(sys.modules.get(request["package"]), "__version__", None)
            return {"version": version and str(version)}

    def sources(self, job: Message) -> Message:
        return {"sources": self.caller.sources_used(job)}

    def run(self, job: Message) -> Message:
        return self.caller.run(job)._asdict()

    def describe_curve(self, _: Message) -> Message:
        source, gives_keys = answer_source(self.function)
        return {"source": source, "gives_keys": gives_keys}

    def curve(self, request: Message) -> Message:
        try:
            return {
                "values": defined(request["source"], self.function)(
                    request["rows"], request["bits"]
                )
            }
        except (Exception, SystemExit) as error:
            return {"problem": problem_of(error)}
