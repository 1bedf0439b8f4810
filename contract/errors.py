"""The error for a mistake that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one sentence that names the cause, and needs no traceback."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among ``known``, with the nearest as a suggestion.

    >>> print(unknown_name("effort", "quik", ["quick", "deep"]))
    Unknown effort 'quik'; did you mean 'quick'?
    """
    names = list(known)
    if nearest := get_close_matches(str(name).lower(), names, n=1):
        return InputError(f"Unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    return InputError(f"Unknown {kind} {name!r}; choose from {', '.join(names)}.")
