"""Up-sets of count vectors under the coordinatewise order. A set is a bit mask of points."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from operator import ge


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
        losers = [k for k, gain in enumerate(gains) if gain < 0]
        senders: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        while True:
            came_from: dict[int, int | None] = {k: None for k, s in enumerate(spare) if s > 0}
            queue = deque(came_from)
            while queue and spare[queue[0]] >= 0:
                k = queue.popleft()
                if gains[k] > 0:
                    onward = [j for j in losers if self.above[k] >> j & 1]
                else:
                    onward = [j for j, flow in senders[k].items() if flow]
                for j in onward:
                    if j not in came_from:
                        came_from[j] = k
                        queue.append(j)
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
