"""Conditional subjects, whatever their convention, as "this parent is the reference"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .case import Case
from .conventions import Conventions
from .draws import Draws, Request
from .driver import Batch


def turn(case: Case, convention: str | None, takes_reference: bool) -> int:
    """How far to rotate the weights, to put the reference where a subject expects it.

    A swap would be wrong, since it changes the law of systematic resampling.
    """
    if (
        convention is None
        or case.reference is None
        or (takes_reference and convention in ("given", "free"))
    ):
        return 0
    return (case.n - 1 if convention == "last" else 0) - case.reference


def promised_slot(case: Case, convention: str | None) -> int | None:
    return {"first": 0, "last": case.m - 1, "given": case.slot}.get(convention or "")


def with_reference(draws: Draws, conventions: Conventions, turned: int) -> Draws:
    """The counts in the case's own order, the reference's copy included."""
    case, convention = draws.request.case, conventions.conditional
    counts, parent = np.roll(draws.counts, -turned, axis=1), case.reference or 0
    counts[:, parent] += convention == "free"
    lost = counts[:, parent] == 0
    if (slot := promised_slot(case, convention)) is not None and conventions.output != "counts":
        first = conventions.output == "one-based"
        lost = draws.batch.outputs[:, slot] != (parent + turned) % case.n + first
    extras = {"reference": np.full(len(counts), parent), "copies": counts[:, parent]}
    if "mass" in draws.extras:
        extras |= {**draws.extras, "mass": np.roll(draws.extras["mass"], -turned, axis=1)}
    return replace(
        draws,
        counts=counts,
        extras=extras,
        lost=(draws.request, int(lost.argmax())) if lost.any() else None,
    )


def mixed(request: Request, parts: Sequence[Draws]) -> Draws:
    """The parts' calls in a random order, as if each had drawn its own reference."""
    if failed := next((part for part in parts if part.batch.defect), None):
        # The calls that did answer would no longer be a fair mixture.
        batch = replace(failed.batch, outputs=failed.batch.outputs[:0])
        return Draws(
            request, batch, failed.counts[:0], {k: v[:0] for k, v in failed.extras.items()}
        )
    order = np.random.default_rng(request.seed).permutation(request.calls)
    counts = np.concatenate([part.counts for part in parts])[order]
    extras = {k: np.concatenate([part.extras[k] for part in parts])[order] for k in parts[0].extras}
    batch = Batch(
        np.concatenate([part.batch.outputs for part in parts])[order],
        changed_at=next((0 for part in parts if part.batch.changed_at is not None), None),
        seconds=sum(part.batch.seconds for part in parts),
    )
    return Draws(request, batch, counts, extras, next((p.lost for p in parts if p.lost), None))
