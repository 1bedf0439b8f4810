"""A request for calls on one input, and the answers read as offspring counts."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .cached import cached_property
from .case import Case, Floats, Integers
from .conventions import Conventions
from .driver import Batch, Defect


@dataclass(frozen=True)
class Request:
    case: Case
    calls: int
    seed: int
    timeout: float
    ambient_seed: int | None = None
    uniforms: Floats | None = None
    #: A call may return any number of offspring.
    any_width: bool = False
    #: As in ``Job``.
    refilled: bool = False
    #: For a conditional subject: these same calls, by reference. References that are drawn from
    #: the weights give back the scheme's ordinary law.
    parts: tuple["Request", ...] = ()

    @property
    def seeds(self) -> tuple[int, int]:
        return self.seed, self.seed if self.ambient_seed is None else self.ambient_seed


@dataclass(frozen=True)
class Draws:
    """The answers to a request, up to its first defect."""

    request: Request
    batch: Batch
    #: One row a call, one column a particle.
    counts: Integers
    #: What else a statistic may name, a row a call. For a conditional subject: ``reference``, and
    #: its number of ``copies``. For a weighted one: ``new_weights``, and each parent's ``mass``.
    extras: dict[str, Any] = field(default_factory=dict)
    #: The first call that lost the reference, as a request for that reference alone.
    lost: tuple[Request, int] | None = None

    @cached_property
    def excess(self) -> Floats:
        """The counts less their expectations."""
        return self.counts - self.request.case.expected

    @cached_property
    def excess_range(self) -> tuple[float, float]:
        return float(self.excess.min()), float(self.excess.max())

    @property
    def calls(self) -> int:
        return len(self.counts) + bool(self.batch.defect)


def linear(logs: Floats, far: int) -> Any:
    """New log-weights as plain ones. Those that are far from 0 keep only their ratios."""
    return np.exp(logs - far * logs.max(axis=-1, keepdims=True, initial=-1e300))


def read(request: Request, batch: Batch, conventions: Conventions) -> Draws:
    case, counted = request.case, conventions.output == "counts"
    first, calls = int(conventions.output == "one-based"), len(batch.outputs)
    used: Any = (
        True
        if batch.lengths is None
        else np.arange(batch.outputs.shape[1]) < batch.lengths[:calls, None]
    )
    indices = batch.outputs if used is True else np.where(used, batch.outputs, first)
    due = case.m - (conventions.conditional == "free")
    if found := _bad_counts(batch.outputs, due) if counted else _bad_index(indices, case, first):
        calls, batch = found[0], replace(batch, outputs=batch.outputs[: found[0]], defect=found[1])
    if counted:
        return Draws(request, batch, batch.outputs)
    cells = (indices[:calls] + (case.n * np.arange(calls) - first)[:, None]).ravel()

    def by_parent(values: Any) -> Any:
        return np.bincount(cells, values, calls * case.n).reshape(calls, case.n)

    counts = by_parent(None) if used is True else by_parent(used[:calls].ravel()).astype(np.int64)
    if batch.new_weights is None:
        return Draws(request, batch, counts)
    logs = conventions.weights.startswith("log")
    weights = np.where(used, batch.new_weights[: len(indices)], -np.inf if logs else 0)[:calls]
    with np.errstate(all="ignore"):
        weights = linear(weights, int(bool(case.magnitude))) if logs else weights
    return Draws(
        request, batch, counts, {"new_weights": weights, "mass": by_parent(weights.ravel())}
    )


def _bad_index(outputs: Integers, case: Case, first: int) -> tuple[int, Defect] | None:
    last = first + case.n - 1
    if not outputs.size or first <= outputs.min() <= outputs.max() <= last:
        return None
    outside = (outputs < first) | (outputs > last)
    call = int(outside.any(axis=1).argmax())
    strays = outputs[call, outside[call]]
    text = f"returned index {strays[0]}, outside {first} to {last}"
    return call, Defect("range", text, len(strays))


def _bad_counts(outputs: Integers, m: int) -> tuple[int, Defect] | None:
    outside = (outputs < 0) | (outputs > m + 1)
    wrong = outside.any(axis=1) | (outputs.sum(axis=1) != m)
    if not wrong.any():
        return None
    call = int(wrong.argmax())
    if outside[call].any():
        count = int(outputs[call, outside[call]][0])
        return call, Defect("range", f"returned a count of {count}", abs(count))
    total = int(outputs[call].sum())
    text = f"returned counts that sum to {total}, not {m}"
    return call, Defect("length", text, abs(total - m))
