"""Budgets. They count calls, not seconds, so that a seed gives one report on any machine."""

from dataclasses import dataclass

from .errors import unknown_name


@dataclass(frozen=True)
class Effort:
    name: str
    #: The multiple of the standard number of calls.
    scale: float
    #: The largest N or M.
    largest: int
    #: Inputs that Hypothesis tries for each check.
    examples: int
    #: The most worker processes, unless a number is asked for.
    workers: int = 1

    @property
    def planned_calls(self) -> int:
        """About how many calls a run makes, its quick pass included."""
        return 50_000 + round(STANDARD_CALLS * self.scale) * (self.scale >= 1)

    def calls(self, standard: int, least: int = 1) -> int:
        return max(round(standard * self.scale), least)


QUICK = Effort("quick", 0.05, largest=2**16 + 4, examples=30)
EFFORTS = {
    effort.name: effort
    for effort in (
        QUICK,
        Effort("standard", 1, largest=2**20, examples=100, workers=2),
        Effort("deep", 10, largest=2**20, examples=600, workers=8),
    )
}
#: About how many calls a standard run makes, for estimates of time.
STANDARD_CALLS = 350_000
#: Seconds that a small call may take before it counts as a hang. It may be compiling.
TIMEOUT = 30


def effort_named(name: str) -> Effort:
    if name not in EFFORTS:
        raise unknown_name("effort", name, EFFORTS)
    return EFFORTS[name]
