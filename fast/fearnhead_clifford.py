"""The optimal scheme of Fearnhead and Clifford, which keeps each particle at most once."""

import numpy as np
from numpy.typing import ArrayLike

from ..contract.errors import InputError
from .arguments import Seed, as_weights, generator, offspring, require_valid
from .compiled import kernel
from .kernels import Floats, Integers


def optimal(
    weights: ArrayLike, m: int | None = None, rng: Seed = None, *, log: bool = False
) -> tuple[Integers, Floats]:
    """M distinct ancestors in increasing order, and their new weights, which sum to 1.

    Particles above a level survive with their own weights. The rest are drawn systematically, and
    weigh that level. With M or fewer positive weights, just those are returned. With ``log=True``
    the new weights are logarithms too. The time is linear in N.

    >>> ancestors, new_weights = optimal([1, 1, 2, 4], 3, rng=0)
    >>> ancestors.tolist(), new_weights.tolist()
    ([1, 2, 3], [0.25, 0.25, 0.5])
    """
    given = as_weights(weights)
    if given.ndim != 1:
        raise InputError(
            f"Optimal resampling takes one vector of weights, not an array of shape {given.shape}."
        )
    require_valid(given, log)
    m, rng = offspring(m, len(given)), generator(rng)
    live = given > (-np.inf if log else 0)
    with np.errstate(over="ignore", under="ignore"):
        if np.count_nonzero(live) <= m:
            ancestors = np.flatnonzero(live).astype(np.int64, copy=False)
            return ancestors, _normalised(given[ancestors], log)
        top = _heaviest_at_risk(given[live], m, log)
        # Relative to that particle, so that heavier ones cannot make the rest underflow.
        shares = _ratios(given, top, log)
        ancestors = np.empty(m, np.int64)
        level = _comb(shares, rng.random(), ancestors)
        kept = given[ancestors]
        # Rescaled first: the level could overflow, or be lost beside a large logarithm.
        heaviest = kept.max(initial=top)
        if log:
            new = np.maximum(kept - heaviest, top - heaviest + np.log(level))
        else:
            new = np.maximum(kept / heaviest, top / heaviest * level)
        return ancestors, _normalised(new, log)


def _ratios(values: Floats, unit: float, log: bool) -> Floats:
    if not log:
        return values / unit
    differences = values - unit
    return np.exp(differences, out=differences)


def _normalised(values: Floats, log: bool) -> Floats:
    top = values.max()
    ratios = _ratios(values, top, log)
    normalised: Floats = values - top - np.log(ratios.sum()) if log else ratios / ratios.sum()
    return normalised


def _heaviest_at_risk(values: Floats, m: int, log: bool) -> float:
    """The largest weight whose survival is not sure. There are more than M, and they get reordered.

    With r heavier ones, a particle is sure if it and the lighter ones weigh at most M − r times as
    much as it does. That is monotone in r, so each partition halves those in doubt.
    """
    heavier, top, below = 0, 0.0, 0.0
    # Only the M − 1 heaviest can be sure, so the first cut sets all the others aside.
    cut = len(values) - m
    while len(values):
        values.partition(cut)
        pivot, slots = float(values[cut]), m - heavier - (len(values) - cut - 1)
        # ``below`` is the weight of those at risk, in units of ``top``, the heaviest of them.
        mass = float(_ratios(values[: cut + 1], pivot, log).sum())
        if below:
            mass += below * (np.exp(top - pivot) if log else top / pivot)
        if slots > 1 and mass <= slots:
            heavier, values = heavier + len(values) - cut, values[:cut]
        else:
            top, below, values = pivot, mass, values[cut + 1 :]
        cut = len(values) // 2
    return top


@kernel()
def _comb(shares: Floats, u: float, out: Integers) -> float:
    """Keep the shares above 1, fill ``out`` from the others, and return the level."""
    slots, candidates, total, lost = len(out), 0, 0.0, 0.0
    for share in shares:
        light = share if share <= 1 else 0.0
        slots, candidates = slots - (share > 1), candidates + (light > 0)
        after = total + (light + lost)
        total, lost = after, (light + lost) - (after - total)
    # In fixed point, as a fraction of the way to the next tooth.
    one = 1 << 60
    scale, running, taken = slots * float(one) / total, one - 1 - int(u * one), 0
    for i in range(len(shares)):
        light = shares[i] if shares[i] <= 1 else 0.0
        running += int(light * scale)
        # Rounding may neither draw too many, nor leave too few candidates for the slots.
        drawn = (light > 0) & (slots > 0) & ((running >= one) | (candidates == slots))
        running, slots, candidates = running - drawn * one, slots - drawn, candidates - (light > 0)
        if taken < len(out):
            out[taken] = i
        taken += drawn | (shares[i] > 1)
    return one / scale
