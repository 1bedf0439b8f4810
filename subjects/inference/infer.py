"""What probing has shown of a function: its form, its conventions, and how to say so."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...contract.conventions import Conventions
from ...contract.driver import Job
from ...contract.errors import InputError
from ..adapters.targets import Adapter
from ..process.channels import Channel
from . import uncallable
from .form import Form
from .guesses import Guesses
from .probing import FIRST_CALL, NoFormError, Outcome, Prober, framework_of
from .roles import UnfilledError, unfilled_parameter
from .uncallable import UncallableError

ALIASED = (
    "Copies of one particle are the same object, so a later change to one in place would change "
    "them all."
)


@dataclass(frozen=True)
class Inference:
    form: Form
    conventions: Conventions
    #: A job that it is known to answer, unless every call hangs or crashes.
    probe: Job | None
    call: str
    inferred: dict[str, str]
    notes: list[str]
    compiles_shapes: bool


def _shown(form: Form, guesses: Guesses) -> Iterator[tuple[str, Any, str]]:
    """Each convention that the form implies, with its value and what showed it."""
    if form.weights == "log-normalised":
        name = guesses.parameter(form, "weights").name
        more = "if they need not be normalised, declare --weights log"
        yield "weights", form.weights, f"its parameter is named {name} ({more})"
    if form.dtype == "float32":
        yield "dtype", form.dtype, "it takes no other"
    if form.array != "numpy":
        keyed = form.array == "jax" and form.generator == "jax-key"
        yield "array", form.array, "it takes a JAX key" if keyed else "that is what it accepts"
    if form.batched:
        yield "batched", True, "it accepts only weights of shape (B, N)"
    in_place = form.offspring == "particles"
    if form.labelled:
        does = "leaves copies in its argument" if in_place else "returns copies"
        yield "output", "particles", f"it {does} of the particles that it is given"
    if (
        in_place
        and form.takes("m")
        and form.array != "list"
        and form.layout not in ("objects", "dicts")
    ):
        yield "m_equals_n", True, "it resamples an array in place"
    if form.takes("reference"):
        name = guesses.parameter(form, "reference").name
        yield "conditional", "given", f"it needs a parameter {name}"


def _probe(outcome: Outcome) -> Job:
    weighted = outcome.answer is not None and outcome.answer.form.returns_weights
    return replace(outcome.job, timeout=FIRST_CALL, any_width=weighted)


def infer(
    adapter: Adapter, channel: Channel, facts: Mapping[str, Any], declared: Mapping[str, Any]
) -> Inference:
    """Raises ``UncallableError`` if no call ever works."""
    if Conventions(**declared).batched and declared.get("conditional"):
        raise InputError("A batched conditional resampler needs a wrapper that takes one filter.")
    guesses = Guesses(facts, declared)
    prober = Prober(channel, guesses, declared)
    function = adapter.name.rpartition(":")[2] if ":" in adapter.name else "resample"
    try:
        form, outcome = prober.find()
    except UnfilledError as error:
        wrapper, cause = uncallable.wrapper(adapter, guesses), str(error)
        raise UncallableError(adapter.name, cause, [f"No call: {cause}."], wrapper, True) from None
    except NoFormError as error:
        if not (attempts := uncallable.attempts(function, error.outcomes)):
            raise InputError(
                f"Cannot use {adapter.name}: its parameters do not fit the conventions declared."
            ) from None
        wrapper = uncallable.wrapper(adapter, guesses)
        cause, unfilled = attempts[0], False
        if all("particles" in each.guessed for each in guesses.all()):
            name = guesses.parameter(error.outcomes[0].form, "particles").name
            cause, unfilled = str(unfilled_parameter(name)), True
        raise UncallableError(adapter.name, cause, attempts, wrapper, unfilled) from None
    shown = [each for each in _shown(form, guesses) if each[0] not in declared]
    return Inference(
        form=form,
        conventions=Conventions(**{name: value for name, value, _ in shown}, **declared),
        probe=_probe(outcome) if outcome.answer else None,
        call=outcome.line(function),
        inferred={name: prober.inferred.get(name, why) for name, _, why in shown},
        notes=[ALIASED] if outcome.answer and outcome.answer.aliased else [],
        compiles_shapes=framework_of(outcome) == "jax",
    )
