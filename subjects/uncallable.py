"""What to tell the user when no call ever works."""

from collections.abc import Sequence

from ..contract.errors import InputError
from .guesses import Guesses
from .probing import Outcome
from .roles import role_named
from .runtime.signature import Parameter
from .targets import Adapter

MOST_SHOWN = 6
WRAPPER = '''\
import numpy as np
{source}


def wrapper(weights, m, rng):
    """Takes N weights that sum to 1 and a NumPy Generator. Returns M indices, from 0."""
    particles = np.arange(len(weights))  # each is its own index
    result = {function}({arguments})
    return result  # or the part of it that holds the indices
'''


class UncallableError(InputError):
    """``unfilled`` says that no call was even made, for want of a value for some parameter."""

    def __init__(
        self, name: str, cause: str, attempts: list[str], wrapper: str, unfilled: bool = False
    ) -> None:
        super().__init__(f"Cannot use {name}: {cause.rstrip('.')}.")
        self.name, self.attempts, self.wrapper, self.unfilled = name, attempts, wrapper, unfilled


def attempts(function: str, outcomes: Sequence[Outcome]) -> list[str]:
    """One line for each way in which it went wrong; first, any that got as far as particles."""
    lines: dict[str, str] = {}
    for outcome in sorted(outcomes, key=lambda each: not each.moves):
        line = outcome.line(function)
        # Errors that differ only in a size or a type say the same.
        ending = line.removeprefix(f"{function}({outcome.given})")
        lines.setdefault("".join(filter(str.isalpha, ending))[:40], line)
    return list(lines.values())[:MOST_SHOWN]


def _filled(parameters: Sequence[Parameter], values: dict[str, str]) -> str:
    words, taken = [], set()
    for each in parameters:
        role = role_named(each)
        known = role in ("weights", "m", "rng", "particles") and role not in taken
        taken.add(role)
        if each.required or known or each.name in values:
            value = values.get(each.name, role if known else "...")
            words.append(f"{each.name}=" * (each.kind != "POSITIONAL_ONLY") + str(value))
    return ", ".join(words)


def wrapper(adapter: Adapter, guesses: Guesses) -> str:
    function = "resample"
    if guesses.owner:
        instance = f"{guesses.owner}({_filled(guesses.made, guesses.made_values)})"
        function = f"{instance}.{guesses.attribute}".rstrip(".")
    arguments = _filled(guesses.own or [], guesses.values) or "..." * (guesses.own is None)
    text = WRAPPER.format(source=adapter.source, function=function, arguments=arguments)
    if "particles" in arguments.replace("particles=", ""):
        return text
    return text.replace("    particles = np.arange(len(weights))  # each is its own index\n", "")
