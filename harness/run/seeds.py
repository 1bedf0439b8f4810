"""A run's sequence of seeds."""

import hashlib

MASK = 2**31 - 1


class Seeds:
    def __init__(self, seed: int) -> None:
        self._counter = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4])

    def fresh(self) -> int:
        """A 31-bit seed. The map from the counter is one to one, so no seed is used twice."""
        self._counter += 1
        value = self._counter & MASK
        for multiplier in (0x2C1B3C6D, 0x297A2D39):
            value = (value ^ value >> 15) * multiplier & MASK
        return value ^ value >> 15
