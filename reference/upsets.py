"""Up-sets of count vectors under the coordinatewise order. A set is a bit mask of points."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from operator import ge


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


class Poset:
    def __init__(self, points: Iterable[tuple[int, ...]]) -> None:
        # Sorted, so that every point comes before those above it.
        self.points = sorted(set(points))
        self.index = {point: k for k, point in enumerate(self.points)}

    @cached_property
    def above(self) -> list[int]:
        """For each point, the set of those at or above it."""
        return [
            sum(1 << k for k, other in enumerate(self.points) if all(map(ge, other, point)))
            for point in self.points
        ]

    def upsets(self) -> Iterator[int]:
        """Every up-set, the empty and the full one included."""
        stack = [(0, 0)]
        while stack:
            k, chosen = stack.pop()
            while k < len(self.points) and chosen >> k & 1:
                k += 1
            if k == len(self.points):
                yield chosen
            else:
                stack += [(k + 1, chosen), (k + 1, chosen | self.above[k])]

    def heaviest_upset(self, gains: Sequence[int]) -> tuple[int, int]:
        """The greatest total gain of an up-set, and that set, by a minimum cut.

        Gains flow up to the losses that they would drag in; what cannot be drained is the answer.
        SciPy's maximum flow would not do, as its capacities are 32-bit.
        """
        spare = list(gains)
        losers = sum(1 << k for k, gain in enumerate(gains) if gain < 0)
        senders: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        # Most can go straight up, with no search. High points have least choice, so go first.
        unfilled = losers
        for k in reversed(range(len(gains))):
            for j in _members(self.above[k] & unfilled):
                if spare[k] <= 0:
                    break
                senders[j][k] = amount = min(spare[k], -spare[j])
                spare[k], spare[j] = spare[k] - amount, spare[j] + amount
                unfilled ^= (spare[j] == 0) << j
        while True:
            came_from: dict[int, int | None] = {k: None for k, s in enumerate(spare) if s > 0}
            queue, unseen = deque(came_from), losers
            while queue and spare[queue[0]] >= 0:
                k = queue.popleft()
                if gains[k] > 0:
                    onward = list(_members(self.above[k] & unseen))
                    unseen &= ~self.above[k]
                else:
                    onward = [j for j, flow in senders[k].items() if flow and j not in came_from]
                came_from.update(dict.fromkeys(onward, k))
                queue.extend(onward)
            if not queue:
                break
            path = [queue[0]]
            while (previous := came_from[path[-1]]) is not None:
                path.append(previous)
            # From its end, the path alternates between losers and gainers.
            forward = list(zip(path[::2], path[1::2], strict=True))
            undone = list(zip(path[2::2], path[1::2], strict=False))
            amount = min(-spare[path[0]], spare[path[-1]], *(senders[j][k] for j, k in undone))
            for j, k in forward:
                senders[j][k] += amount
            for j, k in undone:
                senders[j][k] -= amount
            spare[path[0]] += amount
            spare[path[-1]] -= amount
        chosen = 0
        for k in came_from:
            chosen |= self.above[k]
        return sum(gain for k, gain in enumerate(gains) if chosen >> k & 1), chosen
