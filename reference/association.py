"""An exact decision of negative association.

Counts are negatively associated if non-decreasing functions of disjoint sets of them never have
positive covariance. Such a function is a constant plus a positive mixture of indicators of
up-sets, and a function of some counts is also one of more. So it is enough to try up-sets on each
set of particles against up-sets on all the others.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from math import comb, lcm

from ..contract.errors import InputError
from .exact import Number, exact
from .laws import Counts
from .limits import TooLargeError
from .upsets import Poset

#: Up-sets listed, times the squared size of the graph that is cut for each.
MOST_WORK = 50_000_000


@dataclass(frozen=True)
class Event:
    """An up-set: it happens if, in any one clause, each particle gets at least its threshold."""

    clauses: tuple[tuple[tuple[int, int], ...], ...]

    def holds(self, counts: Sequence[int]) -> bool:
        return any(all(counts[i] >= least for i, least in clause) for clause in self.clauses)

    def __str__(self) -> str:
        return " or ".join(
            " and ".join(f"count[{i}] >= {least}" for i, least in clause) for clause in self.clauses
        )


@dataclass(frozen=True)
class Witness:
    """Two up-sets, on disjoint particles, that happen together too often."""

    first: Event
    second: Event
    first_probability: Fraction
    second_probability: Fraction
    joint_probability: Fraction

    @property
    def covariance(self) -> Fraction:
        return self.joint_probability - self.first_probability * self.second_probability


def association_witness(law: Mapping[Counts, Number], *, tolerance: Number = 0) -> Witness | None:
    """A pair of events with covariance above ``tolerance``; None means negatively associated.

    ``law`` maps count vectors to probabilities, or to frequencies in proportion to them.

    >>> witness = association_witness({(1, 0, 1, 2): 1, (0, 1, 0, 3): 1})
    >>> print(witness.first, "|", witness.second, "|", witness.covariance)
    count[0] >= 1 | count[2] >= 1 | 1/4
    """
    mass = _whole_masses(law)
    allowed = exact(tolerance, "The tolerance") * sum(mass.values()) ** 2
    varying = _varying(mass)
    for size in range(1, len(varying) // 2 + 1):
        excess, worst = allowed, None
        for split in _affordable_splits(mass, varying, size):
            for candidate, upsets in split.worst_partners():
                if candidate > excess:
                    excess, worst = Fraction(candidate), (split, upsets)
        if worst:
            return worst[0].witness(*worst[1])
    return None


def require_decidable(law: Mapping[Counts, Number]) -> None:
    """Refuse at once a law whose search could end only in a witness or in a refusal."""
    mass = _whole_masses(law)
    varying = _varying(mass)
    for size in range(1, len(varying) // 2 + 1):
        _affordable_splits(mass, varying, size)


def _varying(mass: dict[Counts, int]) -> list[int]:
    return [i for i, column in enumerate(zip(*mass, strict=True)) if len(set(column)) > 1]


def _whole_masses(law: Mapping[Counts, Number]) -> dict[Counts, int]:
    chances = {counts: exact(chance, "A probability") for counts, chance in law.items() if chance}
    if not chances or min(chances.values()) < 0 or len(set(map(len, chances))) > 1:
        raise InputError("A law must give non-negative probabilities to counts of one length.")
    scale = lcm(*(chance.denominator for chance in chances.values()))
    return {tuple(counts): int(chance * scale) for counts, chance in chances.items()}


class _Split:
    """The joint law of the counts of ``few`` particles and those of the ``rest``."""

    def __init__(self, mass: dict[Counts, int], few: Sequence[int], rest: Sequence[int]) -> None:
        self.mass, self.few, self.rest = mass, few, rest
        self.joint: dict[tuple[Counts, Counts], int] = defaultdict(int)
        for counts, amount in mass.items():
            self.joint[tuple(counts[i] for i in few), tuple(counts[i] for i in rest)] += amount
        self.left, self.right = (Poset(side) for side in zip(*self.joint, strict=True))

    def worst_partners(self) -> Iterator[tuple[int, tuple[int, int]]]:
        """For each up-set on the left, the most correlated on the right, with scaled covariance."""
        total = sum(self.mass.values())
        cells = [(self.left.index[x], self.right.index[y], p) for (x, y), p in self.joint.items()]
        for upset in self.left.upsets():
            inside = sum(amount for x, _, amount in cells if upset >> x & 1)
            gains = [0] * len(self.right.points)
            for x, y, amount in cells:
                gains[y] += amount * ((upset >> x & 1) * total - inside)
            gain, partner = self.right.heaviest_upset(gains)
            yield gain, (upset, partner)

    def witness(self, upset: int, partner: int) -> Witness:
        first, second = _event(self.left, upset, self.few), _event(self.right, partner, self.rest)

        def chance(*events: Event) -> Fraction:
            inside = (p for counts, p in self.mass.items() if all(e.holds(counts) for e in events))
            return Fraction(sum(inside), sum(self.mass.values()))

        return Witness(first, second, chance(first), chance(second), chance(first, second))


def _affordable_splits(mass: dict[Counts, int], varying: list[int], size: int) -> list[_Split]:
    splits, work = [], 0
    # Every split has at least three up-sets, so some laws can be refused before one is built.
    ways = comb(len(varying), size) // (2 if 2 * size == len(varying) else 1)
    _require_affordable(3 * ways * len(mass) * len(varying))
    for few in combinations(varying, size):
        if 2 * size == len(varying) and few[0] != varying[0]:
            break
        split = _Split(mass, few, [i for i in varying if i not in few])
        splits.append(split)
        for _ in split.left.upsets():
            work += len(split.right.points) ** 2 + len(mass) * len(varying)
            _require_affordable(work)
    return splits


def _require_affordable(work: int) -> None:
    if work > MOST_WORK:
        raise TooLargeError(
            "This law is too large for an exact decision of negative association, which "
            "reaches about N = 9 for floor/ceiling schemes and N = M = 5 for multinomial; "
            "use fewer particles, or look for a positive covariance between two counts."
        )


def _event(poset: Poset, upset: int, particles: Sequence[int]) -> Event:
    """An up-set in few words: conditions that exclude no further outcome are dropped."""
    members = [point for k, point in enumerate(poset.points) if upset >> k & 1]
    others = [point for k, point in enumerate(poset.points) if not upset >> k & 1]
    clauses: list[dict[int, int]] = []

    def meets(point: Counts, clause: dict[int, int]) -> bool:
        return all(point[axis] >= least for axis, least in clause.items())

    for member in members:
        if any(meets(member, clause) for clause in clauses):
            continue
        clause = dict(enumerate(member))
        for axis in reversed(range(len(member))):
            looser = {other: least for other, least in clause.items() if other != axis}
            if not any(meets(point, looser) for point in others):
                clause = looser
        clauses.append(clause)
    return Event(tuple(tuple((particles[a], least) for a, least in c.items()) for c in clauses))
