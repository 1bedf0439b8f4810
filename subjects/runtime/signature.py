"""Work out from a function's parameters how to call it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple


class UnusableError(Exception):
    """The target cannot be imported or called at all. The message is for the user."""


# Compared in lower case, without underscores.
NAMES = {
    "weights": "weights weight w ws wts p probs probabilities logweights logw lw logits",
    "m": (
        "m n k size count num number nsamples numsamples nparticles numparticles nparts nout "
        "numout noffspring numoffspring ndraws numdraws samplesize"
    ),
    "rng": "rng randomstate rstate rs seed key rngkey prngkey prng generator gen random rand rnd",
    "points": "points pts x xs particles positions states samples locations",
}
ROLES = {name: role for role, names in NAMES.items() for name in names.split()}


class Layout(NamedTuple):
    #: Each argument's role, and its keyword where it cannot go by position.
    arguments: list[tuple[str, str | None]]
    #: The generator parameter's name and annotation, which hint at what it wants.
    rng_hint: str

    def takes(self, role: str) -> bool:
        return any(role == own for own, _ in self.arguments)

    def call(self, weights: str, rng: str) -> str:
        values = {"weights": weights, "m": "m", "rng": rng, "points": "points.copy()"}
        words = (f"{key}={values[role]}" if key else values[role] for role, key in self.arguments)
        return f"resample({', '.join(words)})"


def layout_of(function: Callable[..., Any]) -> Layout:
    if not callable(function):
        raise UnusableError(f"it is of type {type(function).__name__}, not a function")
    try:
        declared = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        # Compiled functions often have no signature to read.
        return Layout([("weights", None)], "")
    named = [p for p in declared if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if not named and any(p.kind == p.VAR_POSITIONAL for p in declared):
        return Layout([("weights", None)], "")
    roles = _assign_roles(named)
    arguments: list[tuple[str, str | None]] = []
    in_position, hint = True, ""
    for parameter in named:
        role = roles.get(parameter.name)
        in_position &= role is not None and parameter.kind != parameter.KEYWORD_ONLY
        if role and (in_position or parameter.kind != parameter.POSITIONAL_ONLY):
            arguments.append((role, None if in_position else parameter.name))
        if role == "rng":
            hint = f"{parameter.name} {parameter.annotation}"
    return Layout(arguments, hint)


def _assign_roles(parameters: list[inspect.Parameter]) -> dict[str, str]:
    roles: dict[str, str] = {}

    def assign(parameter: inspect.Parameter, role: str | None) -> None:
        if role and role not in roles.values() and parameter.name not in roles:
            roles[parameter.name] = role

    for parameter in parameters:
        name = parameter.name.lower().replace("_", "")
        annotation = str(parameter.annotation)
        if "Generator" in annotation or "RandomState" in annotation:
            assign(parameter, "rng")
        assign(parameter, "weights" if name.endswith("weights") else ROLES.get(name))
    if "weights" not in roles.values():
        # The first array is the weights, whatever it is called.
        first = next((p for p in parameters if roles.get(p.name) not in ("m", "rng")), None)
        if first is None:
            raise UnusableError("it has no parameter for the weights")
        roles[first.name] = "weights"
    for parameter in parameters:
        if parameter.default is parameter.empty:
            assign(parameter, "m")
            assign(parameter, "rng")
            if parameter.name not in roles:
                raise UnusableError(
                    f"nothing can be passed for its parameter {parameter.name!r}, so wrap it in "
                    "a function of (weights, m, rng)"
                )
    return roles
