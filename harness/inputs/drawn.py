"""Inputs like those that filters produce, drawn afresh under each seed.

An input is a shape of log-weights, tempered to a chosen effective sample size (ESS).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from ...contract.case import Case, Floats
from ...contract.formula import Formula

#: Sizes are even in log N up to the knee. Past it they thin out, since each costs more.
SMALLEST, KNEE, LARGEST, TAPER = 16, 2_500, 250_000, 0.55
#: The share of inputs whose N, M/N or ESS is put near a number from the subject's own code.
GUIDED = 0.3
_POWERS = np.geomspace(1e-2, 1e9, 32)


def _stream(seed: int) -> Any:
    """The same in every NumPy, which ``default_rng`` is not, and made sooner than from a number."""
    return np.random.RandomState(np.random.PCG64(seed))


def _normal(n: int, seed: int) -> Any:
    return _stream(seed).standard_normal(n)


def _likelihood(n: int, seed: int) -> Any:
    return -((_stream(seed).standard_normal(n) - 1) ** 2)


def _heavy_tailed(n: int, seed: int) -> Any:
    return _stream(seed).standard_exponential(n)


def _flat(n: int, seed: int) -> Any:
    return _stream(seed).random_sample(n)


def _modes(n: int, seed: int) -> Any:
    centres = _stream(seed).random_sample((1 + seed % 4, 1))
    return -((np.linspace(0, 1, n) - centres) ** 2).min(axis=0)


def _clusters(n: int, seed: int) -> Any:
    run = 2 + seed % (n // 8 + 1) // (1 + seed % 7) ** 3
    return _stream(seed).standard_normal(n // run + 1).repeat(run)[:n]


def _levels(n: int, seed: int) -> Any:
    return np.floor(_stream(seed).standard_exponential(n) / (0.5 + seed % 4))


def _one_outlier(n: int, seed: int) -> Any:
    return _stream(seed).random_sample(n) + 8.0 * (np.arange(n) == seed % n)


def _periodic(n: int, seed: int) -> Any:
    return np.cos(2 * np.pi * np.arange(n) / (2 + seed % 63) + seed % 5)


SHAPES = {
    "log-normal": _normal,
    "likelihood-shaped": _likelihood,
    "heavy-tailed": _heavy_tailed,
    "log-uniform": _flat,
    "multi-modal": _modes,
    "clustered": _clusters,
    "tied": _levels,
    "one outlier among": _one_outlier,
    "periodic": _periodic,
}


def _ascending(logs: Floats) -> Floats:
    return np.sort(logs)


def _descending(logs: Floats) -> Floats:
    return np.sort(logs)[::-1]


def _gap(logs: Floats, start: float, share: float) -> Floats:
    place = np.arange(len(logs)) / len(logs)
    return np.where((place > start) & (place < start + share), -np.inf, logs)


def _dead_front(logs: Floats, share: float) -> Floats:
    return np.where(np.arange(len(logs)) < int(share * len(logs)), -np.inf, logs)


def _dead_below(logs: Floats, share: float) -> Floats:
    return np.where(logs < np.quantile(logs, share), -np.inf, logs)


def _tempered(logs: Floats, power: float) -> Any:
    return np.exp(power * (logs - logs.max()))


def _power_for(logs: Floats, ess_share: float) -> float:
    """Roughly the power that gives this ESS/N, from the largest values and a sample of the rest."""
    n, step = len(logs), max(len(logs) // 96, 1)
    parted = np.partition(logs, n - min(64, n))[::-1] if step > 1 else logs
    values = np.concatenate([parted[:64], parted[64::step]]) - logs.max()
    times = np.where(np.arange(len(values)) < 64, 1.0, step)
    weights = np.exp(np.maximum(np.outer(_POWERS, values), -40))
    shares = (weights @ times) ** 2 / (weights**2 @ times) / times.sum()
    # In this measure, nearly equal weights and nearly one live weight are both resolved.
    spread, wanted = np.log(np.maximum(1 / shares - 1, 1e-300)), math.log(1 / ess_share - 1)
    if wanted < spread[0]:
        return float(_POWERS[0] * math.exp((wanted - spread[0]) / 2))
    reach = np.maximum.accumulate(spread)
    return float(np.exp(np.interp(min(wanted, reach[-1] - 1e-3), reach, np.log(_POWERS))))


@dataclass(frozen=True)
class InputDrawer:
    random: Random
    largest: int
    free_m: bool
    #: The numbers in the subject's code.
    constants: Sequence[float]

    def _log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.random.random())

    def _guide(self, low: float, high: float, readings: Callable[[float], list[float]]) -> float:
        """Now and then, a reading of one of the subject's numbers that lies in range; else 0."""
        fitting = [x for c in self.constants for x in readings(c) if low <= x <= high]
        return self.random.choice(fitting) if fitting and self.random.random() < GUIDED else 0

    def _size(self) -> int:
        random, top = self.random, self.largest
        # A number may also bound N·M. Large sizes are dear, so they are followed less often.
        near = self._guide(SMALLEST / 2, top, lambda c: [c, math.sqrt(c)] if c > 2**20 else [c])
        if near and random.random() < (2**13 / near) ** 0.75:
            beside = [near - 1, near, near + 1, 2 * near, near * random.uniform(1, 1.5)]
            return min(round(random.choice([*beside, near * random.uniform(1, 4)])), top)
        size, kind = math.inf, random.random()
        while size > min(top, LARGEST) or random.random() > (KNEE / size) ** TAPER:
            size = self._log_uniform(SMALLEST, min(top, LARGEST))
        if kind < 0.25:
            size = float(f"{size:.{random.choice((1, 1, 2))}g}")
        elif kind < 0.4:
            size = 2 ** round(math.log2(size)) + random.choice((0, 0, 0, -1, 1))
        elif kind < 0.55:
            lane = 2 ** random.randint(5, max(int(math.log2(size)) - 1, 5))
            size = lane * math.ceil(size / lane)
        return int(min(round(size), top))

    def shape(self) -> tuple[int, int]:
        """N and M."""
        size, kind = self._size(), self.random.random()
        if not self.free_m or kind < 0.45:
            return size, size
        ratio = self._guide(1.1, 1000, lambda c: [c, 1 / c]) * self.random.choice(
            (0.95, 1, 1.1, 1.6)
        )
        if not ratio:
            whole = self.random.choice((2, 2, 3, 4, 5, 8, 10, 16, 20))
            ratio = whole if kind < 0.65 else self._log_uniform(1.001, 60)
            if kind > 0.93:
                # A few draws from a large cloud, or a cloud grown from a few particles.
                size = max(size, self._size(), self._size())
                ratio = self._log_uniform(min(30, size / 2), size / 2)
        # The size drawn is usually the larger of the two, which keeps the cost in hand.
        if self.random.random() < 0.15 and size * ratio <= min(self.largest, 2**17):
            pair = size, round(size * ratio)
        else:
            smaller = max(round(size / ratio), 2)
            pair = smaller, min(round(smaller * ratio), self.largest) if ratio % 1 == 0 else size
        return pair if self.random.random() < 0.5 else (pair[1], pair[0])

    def _ess_share(self, n: int) -> float:
        kind = self.random.random()
        if near := self._guide(1 / n, 0.99999, lambda c: [c, c / n, 1 / c, 1 - c]):
            odds = (1 / near - 1) * self._log_uniform(0.6, 1.6)
            return 1 / (1 + odds)
        if kind < 0.1:
            return 1 - self._log_uniform(1e-6, 0.05)
        return self.random.uniform(0.05, 0.99) if kind < 0.55 else self._log_uniform(1 / n, 0.3)

    def case(self, n: int, m: int) -> tuple[Case, list[str]]:
        """An input of this shape, and the words that describe its kind."""
        random = self.random
        traits = [random.choice(list(SHAPES))]
        logs = Formula(SHAPES[traits[0]], n=n, seed=random.randrange(10**6))
        if random.random() < 0.2:
            order = random.choice((_ascending, _descending))
            logs = Formula(order, logs=logs)
            traits.insert(0, order.__name__.lstrip("_"))
        traits.append("weights")
        if random.random() < 0.2:
            share = round(random.uniform(0.05, 0.95), 2)
            start = random.choice((round(1 - share, 2), round(random.uniform(0, 1 - share), 2)))
            dead = (Formula(_gap, start=start), Formula(_dead_front), Formula(_dead_below))
            logs = random.choice(dead).but(logs=logs, share=share)
            traits.append("with zeros")
        values = logs()
        power = float(f"{_power_for(values, self._ess_share(n)):.3g}")
        weights = _tempered(values, power)
        share = weights.sum() ** 2 / (weights @ weights) / n
        case = Case(
            Formula(_tempered, logs=logs, power=power),
            m,
            label=f"{' '.join(traits)}, ESS {100 * share:.3g}% of N",
            resizable=True,
        )
        # Where the cached property keeps them, to spare building them again.
        vars(case)["weights"] = weights
        return case, traits
