"""The exact transition kernel of particle Gibbs on a small finite model.

One step runs a bootstrap filter that resamples at every time, with one particle held to the
reference path, and then draws a path by the last weights.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from math import prod

#: One state for each time or, in a generation, for each particle.
States = tuple[int, ...]
Distribution = dict[States, Fraction]
Kernel = dict[States, Distribution]
#: From normalised weights and the reference's parent, to the law of the ancestors, in their
#: order, together with the slot that holds the reference.
Step = Callable[[tuple[Fraction, ...], int], Mapping[tuple[tuple[int, ...], int], Fraction]]


@dataclass(frozen=True)
class Model:
    start: Sequence[Fraction]
    #: ``moves[x][y]`` is the chance of going from x to y.
    moves: Sequence[Sequence[Fraction]]
    #: ``potentials[t][x]`` is the weight of state x at time t.
    potentials: Sequence[Sequence[int | Fraction]]


def two_states(observations: int) -> Model:
    """A model on which the usual shortcuts show, with up to three observations."""
    stay, leave = Fraction(3, 4), Fraction(1, 4)
    potentials = [(1, 4), (3, 1), (1, 2)][:observations]
    return Model([Fraction(1, 2)] * 2, [(stay, leave), (leave, stay)], potentials)


def posterior(model: Model) -> Distribution:
    """The probability of each possible path.

    >>> posterior(two_states(1))
    {(0,): Fraction(1, 5), (1,): Fraction(4, 5)}
    """
    masses = {
        path: model.start[path[0]]
        * prod(model.moves[x][y] for x, y in pairwise(path))
        * prod(potential[x] for potential, x in zip(model.potentials, path, strict=True))
        for path in product(range(len(model.start)), repeat=len(model.potentials))
    }
    total = sum(masses.values())
    return {path: mass / total for path, mass in masses.items() if mass}


def _generations(
    laws: Sequence[Sequence[Fraction]], slot: int, held: int
) -> Iterator[tuple[States, Fraction]]:
    """Each particle takes a state from its own law, but the one in ``slot`` takes ``held``."""
    choices = [
        [(held, Fraction(1))] if k == slot else [(x, p) for x, p in enumerate(law) if p]
        for k, law in enumerate(laws)
    ]
    for chosen in product(*choices):
        yield tuple(x for x, _ in chosen), prod((p for _, p in chosen), start=Fraction(1))


def gibbs_kernel(model: Model, n: int, step: Step, first_slots: Sequence[int] = (0,)) -> Kernel:
    """For each reference path, the law of the next, with ``n`` particles.

    The reference starts in one of ``first_slots``, each as likely. Pass ``range(n)`` for a step
    whose slot floats.
    """
    last, resample = len(model.potentials) - 1, cache(step)

    # Working back from the end, a generation matters only through its states, not its history.
    @cache
    def onward(
        t: int, states: States, slot: int, held: States
    ) -> dict[tuple[int, States], Fraction]:
        """The particle that the drawn path passes through at time t, and the path after it."""
        masses = [model.potentials[t][x] for x in states]
        weights = tuple(Fraction(mass) / sum(masses) for mass in masses)
        if t == last:
            return {(k, ()): weight for k, weight in enumerate(weights) if weight}
        law: dict[tuple[int, States], Fraction] = defaultdict(Fraction)
        for (ancestors, place), chance in resample(weights, slot).items():
            parents = tuple(states[a] for a in ancestors)
            for (child, path), share in moved(t + 1, parents, place, held).items():
                law[ancestors[child], path] += chance * share
        return law

    @cache
    def moved(
        t: int, parents: States, slot: int, held: States
    ) -> dict[tuple[int, States], Fraction]:
        """The same before the particles of time t have their states, so the path starts at t."""
        laws = [model.moves[x] for x in parents] if t else [model.start] * n
        law: dict[tuple[int, States], Fraction] = defaultdict(Fraction)
        for states, chance in _generations(laws, slot, held[0]):
            for (k, path), share in onward(t, states, slot, held[1:]).items():
                law[k, (states[k], *path)] += chance * share
        return law

    def row(held: States) -> Distribution:
        law: Distribution = defaultdict(Fraction)
        for slot in first_slots:
            for (_, path), chance in moved(0, (), slot, held).items():
                law[path] += chance / len(first_slots)
        return dict(law)

    return {held: row(held) for held in posterior(model)}


def image(law: Distribution, kernel: Kernel) -> Distribution:
    """The law of the path after one step from ``law``."""
    after: Distribution = defaultdict(Fraction)
    for held, chance in law.items():
        for path, share in kernel[held].items():
            after[path] += chance * share
    return dict(after)


def posterior_shift(model: Model, kernel: Kernel) -> Fraction:
    """The total variation between the posterior and its image, which is 0 for a valid step."""
    before = posterior(model)
    after = image(before, kernel)
    return 1 - sum((min(before[path], after[path]) for path in before.keys() & after), Fraction(0))
