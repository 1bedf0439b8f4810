"""A check: one promise, and the function that puts it to the test."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from .report import Finding

Context = TypeVar("Context")


class CannotCheckError(Exception):
    """The check does not apply, or could not run. The message says why."""


@dataclass(frozen=True)
class Check(Generic[Context]):
    id: str
    #: What a failure or a warning usually means.
    likely_cause: str
    examine: Callable[[Context], Finding]

    def run(self, context: Context) -> Finding:
        try:
            finding = self.examine(context)
        except CannotCheckError as reason:
            return Finding(id=self.id, verdict="skip", message=str(reason))
        cause = None if finding.verdict == "pass" else finding.likely_cause or self.likely_cause
        return replace(finding, id=self.id, likely_cause=cause)


def defines_check(
    check_id: str, likely_cause: str
) -> Callable[[Callable[[Context], Finding]], Check[Context]]:
    return lambda examine: Check(check_id, likely_cause, examine)
