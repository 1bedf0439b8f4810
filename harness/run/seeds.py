"""Seeds that depend only on the run's seed, on what the calls are for, and on their input.

So adding or skipping a check changes no other's calls.
"""

import hashlib
from collections import Counter

from ...contract.case import Case

MASK = 2**31 - 1


class Seeds:
    def __init__(self, *labels: object) -> None:
        self._labels, self._spelling = labels, repr(labels)
        self._used: Counter[int] = Counter()

    def within(self, purpose: object) -> "Seeds":
        return Seeds(*self._labels, purpose)

    def fresh(self, case: Case | None = None) -> int:
        """A 31-bit seed, which this purpose has not had before on this input.

        Other purposes and inputs get seeds that are as good as drawn independently.
        """
        text = f"{self._spelling} {case.spelling if case else ''}"
        start = int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())
        self._used[start] += 1
        # This scrambling is one to one, so successive counts never give the same seed.
        value = (start + self._used[start]) & MASK
        for multiplier in (0x2C1B3C6D, 0x297A2D39):
            value = (value ^ value >> 15) * multiplier & MASK
        return value ^ value >> 15
