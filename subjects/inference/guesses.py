"""Every form in which a function might be called, the likeliest first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from ..runtime.randomness import ARGUMENTS
from ..runtime.signature import Parameter
from .form import Form, Layout, Passed, Role
from .held_state import held_state
from .roles import (
    Reading,
    names_logarithms,
    passed,
    readings,
    role_named,
    share_out,
    unfilled_parameter,
)

LAYOUTS: tuple[tuple[Layout, int], ...] = (
    *(("rows", 2), ("vector", 1), ("columns", 2), ("objects", 1), ("dicts", 1)),
    *(("rows", 3), ("rows", 4), ("rows", 1), ("columns", 3), ("columns", 4)),
)
CARRIERS = ("objects", "dicts")


@dataclass(frozen=True)
class Guess:
    form: Form
    #: The roles that no name suggested.
    guessed: frozenset[Role]


def _parameters(rows: Sequence[Sequence[Any]]) -> list[Parameter]:
    return [Parameter(*row) for row in rows]


class Guesses:
    """``facts`` are what the worker said of the function; ``declared``, the user's conventions."""

    def __init__(self, facts: Mapping[str, Any], declared: Mapping[str, Any]) -> None:
        self.declared = declared
        #: The function's own parameters, and its constructor's if it is a method.
        self.own = None if facts["parameters"] is None else _parameters(facts["parameters"])
        method: tuple[str | None, str, list[Any]] = facts["method"] or (None, "", [])
        self.owner, self.attribute, self.made = method[0], method[1], _parameters(method[2])
        fixed, self.held = declared.get("arguments", {}), None
        if self.owner and self.attribute and self.own is not None:
            self.held = held_state(self.owner, self.attribute, self.own, facts["attributes"], fixed)
        #: Those that a call must fill.
        self.parameters = self.held.parameters if self.held else self.own
        self.values, self.made_values = share_out(
            fixed, self.parameters, [] if self.held else self.made
        )
        #: The frameworks that are loaded, with their default types. A call may load more.
        self.loaded: dict[str, str | None] = dict(facts["loaded"])

    def parameter(self, form: Form | Reading, role: Role) -> Parameter:
        name = next((each.name for each in form.arguments if each.role == role), "")
        found = (each for each in self.parameters or [] if each.name == name)
        return next(found, Parameter(name, "POSITIONAL_ONLY", True, "", False))

    def generators(self, parameter: Parameter) -> list[str]:
        hint = f"{parameter.name} {parameter.annotation}"
        wants_key = "key" in hint.lower()
        likely = {
            "jax-key": wants_key and bool(self.loaded.get("jax")),
            "torch-generator": "torch" in hint,
            "integer": "int" in hint and "Generator" not in hint,
            "random-state": "RandomState" in hint and "Generator" not in hint,
        }
        # Importing a framework takes seconds, so it is tried only where there is a sign of it.
        present = {"numpy", "random", *(name for name, dtype in self.loaded.items() if dtype)}
        present |= {"jax"} if wants_key and "jax" in self.loaded else set()
        kinds = [kind for kind, each in ARGUMENTS.items() if each.module in present]
        return sorted(kinds, key=lambda kind: not likely.get(kind, False))

    def _arrays(self, reading: Reading) -> list[tuple[str, str]]:
        hint = self.parameter(reading, "weights").annotation
        likely = {
            "list": hint.replace("typing.", "").replace("<class '", "").lower().startswith("list")
            and "array" not in hint.lower(),
            "torch": "Tensor" in hint,
            "jax": "jax" in hint,
        }
        names = ["numpy", "list", *(name for name in ("torch", "jax") if self.loaded.get(name))]
        names.sort(key=lambda name: not likely.get(name, False))
        names = [self.declared["array"]] if "array" in self.declared else names
        if "dtype" in self.declared:
            return [(name, self.declared["dtype"]) for name in names]
        # PyTorch refuses to mix types, so float64 may not work at all.
        dtypes = {"torch": ["float64", "float32"]}
        return [(name, dtype) for name in names for dtype in dtypes.get(name, ["float64"])]

    def _layouts(self, reading: Reading) -> list[tuple[Layout | None, int]]:
        roles = {each.role for each in reading.arguments}
        if "particles" not in roles:
            return [] if self.declared.get("output") == "particles" else [(None, 1)]
        if "weights" not in roles:
            return [each for each in LAYOUTS if each[0] in CARRIERS]
        layouts: list[tuple[Layout | None, int]] = [*LAYOUTS]
        d = min(self.declared.get("dimensions", [1]))
        if "dimensions" in self.declared:
            layouts = [("rows", d), ("columns", d), *layouts]
        gives_indices = self.declared.get("output") != "particles" and "d" not in roles
        if gives_indices and "particles" not in reading.guessed:
            layouts.insert(0, ("points", d))
        return layouts

    def _bindings(self) -> list[str | None]:
        if self.held or self.owner is None:
            return [self.held.source if self.held else None]
        free = [p for p in self.made if p.name not in self.made_values and "VAR" not in p.kind]
        rng = next((each for each in free if role_named(each) == "rng"), None)
        if lacking := [each.name for each in free if each.required and each is not rng]:
            raise unfilled_parameter(lacking[0], "its constructor's")
        choices: list[dict[str, str]] = [{}]
        if rng:
            lasting = filter(None, (ARGUMENTS[kind].lasting for kind in self.generators(rng)))
            choices = [
                *({rng.name: each} for each in lasting),
                {rng.name: "0"} if rng.required else {},
            ]
        calls = (passed(self.made, {}, {**self.made_values, **choice}) for choice in choices)
        words = (", ".join(f"{p.name}=" * p.by_keyword + p.value for p in call) for call in calls)
        return [f"resample = {self.owner}({each}).{self.attribute}".rstrip(".") for each in words]

    def _of_reading(self, reading: Reading) -> Iterator[tuple[int, Guess]]:
        """Each guess with its cost: how far down each list of choices it goes."""
        roles = {each.role for each in reading.arguments}
        rng, named = self.parameter(reading, "rng"), self.parameter(reading, "weights").name
        generators: list[tuple[int, str | None]] = [(0, None)]
        if "rng" in roles:
            # Doing without it comes late, since that leaves the calls unseeded.
            generators = [*enumerate(self.generators(rng)), *([] if rng.required else [(50, None)])]
        batches = [(0, False)]
        if "batched" in self.declared:
            batches = [(0, self.declared["batched"])]
        elif "reference" not in roles and "conditional" not in self.declared:
            batches.append((100, True))
        weights = "log-normalised" if names_logarithms(named) else "normalised"
        lists = (self._bindings(), self._layouts(reading), self._arrays(reading))
        choices: list[list[tuple[int, Any]]] = [[*enumerate(each)] for each in lists]
        for picked in product(batches, generators, *choices):
            costs, (batched, generator, binding, (layout, d), (array, dtype)) = zip(
                *picked, strict=True
            )
            form = Form(
                arguments=self._arguments(reading, generator),
                binding=binding,
                weights=self.declared.get("weights", weights),
                dtype=dtype,
                array=array,
                batched=batched,
                layout=layout,
                d=d,
                generator=generator,
                updates_weights=self.held is not None,
            )
            if not batched or (layout not in CARRIERS and "reference" not in roles):
                yield sum(costs), Guess(form, reading.guessed)

    def _arguments(self, reading: Reading, generator: str | None) -> tuple[Passed, ...]:
        if generator or self.parameters is None or all(p.role != "rng" for p in reading.arguments):
            return reading.arguments
        roles = {each.name: each.role for each in reading.arguments if each.role != "rng"}
        return passed([p for p in self.parameters if "VAR" not in p.kind], roles, self.values)

    def all(self) -> list[Guess]:
        found = readings(self.parameters, self.values, self.declared.get("conditional"))
        costed = [
            (cost + 3 * rank, guess)
            for rank, reading in enumerate(found)
            for cost, guess in self._of_reading(reading)
        ]
        return [guess for _, guess in sorted(costed, key=lambda each: each[0])]
