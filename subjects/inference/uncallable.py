"""What to tell the user when no call ever works."""

from collections.abc import Mapping, Sequence

from ...contract.errors import InputError
from ..adapters.targets import Adapter
from ..runtime.signature import Parameter
from .form import Role
from .guesses import Guesses
from .probing import Outcome
from .roles import role_named

MOST_SHOWN = 6
WRAPPER = '''\
import numpy as np
{source}


def wrapper({parameters}):
    """Takes N weights that sum to 1, and returns the offspring's indices, from 0.

    It may also take `m`, the number of offspring, and `rng`, a NumPy Generator,
    but only if it uses them.
    """
{particles}    result = {function}({arguments})
    return result  # or the part of it that holds the indices
'''
PARTICLES = "    particles = np.arange(len(weights))  # each is its own index\n"
#: The wrapper's own name for what a parameter of each role gets.
PASSED_ON: dict[Role, str] = {
    "weights": "weights",
    "m": "m",
    "rng": "rng",
    "particles": "particles",
}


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


def _filled(
    parameters: Sequence[Parameter], values: Mapping[str, str], by_role: Mapping[Role, str]
) -> dict[Parameter, str]:
    """The source of each argument that a call needs, with ``...`` where the user must supply it."""
    unused, arguments = dict(by_role), {}
    for each in parameters:
        role = role_named(each)
        if each.name in values:
            arguments[each] = values[each.name]
        elif role in unused:
            arguments[each] = unused.pop(role)
        elif each.required:
            arguments[each] = "..."
    return arguments


def _listed(arguments: Mapping[Parameter, str]) -> str:
    return ", ".join(
        source if each.kind == "POSITIONAL_ONLY" else f"{each.name}={source}"
        for each, source in arguments.items()
    )


def wrapper(adapter: Adapter, guesses: Guesses) -> str:
    """It takes M and a generator only if it passes them on, since we hold it to what it takes."""
    own = _filled(guesses.own or [], guesses.values, PASSED_ON)
    made = _filled(guesses.made, guesses.made_values, {**PASSED_ON, "m": "len(weights)"})
    used = {*own.values(), *made.values()}
    function = "resample"
    if guesses.owner:
        function = f"{guesses.owner}({_listed(made)}).{guesses.attribute}".rstrip(".")
    return WRAPPER.format(
        source=adapter.source,
        parameters=", ".join(["weights", *(name for name in ("m", "rng") if name in used)]),
        particles=PARTICLES if "particles" in used else "",
        function=function,
        arguments="..." if guesses.own is None else _listed(own),
    )
