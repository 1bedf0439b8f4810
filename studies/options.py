"""How a study is to be run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..contract.errors import InputError
from ..contract.schemes import SCHEMES


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    seed: int = 0
    full: bool = False
    #: Processes on this machine; None means one a core.
    jobs: int | None = None
    #: The address of a Dask scheduler, to run there instead.
    scheduler: str | None = None
    checkpoint: Path | None = None
    #: The user's own resamplers, by name, each a function of (weights, points, rng).
    extra: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    #: Called with the runs done and the runs in all.
    progress: Callable[[int, int], None] = lambda done, total: None

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"The seed must be at least 0, not {self.seed}.")
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"The number of jobs must be at least 1, not {self.jobs}.")
        if self.jobs and self.scheduler:
            raise InputError("A cluster has its own workers, so --jobs cannot go with --scheduler.")

    def beside_our_schemes(self) -> dict[str, Callable[..., Any]]:
        """The ten schemes and then the user's own, by name."""
        from ..filtering.particle_filter import our_resampler

        for name in self.extra.keys() & SCHEMES.keys():
            raise InputError(f"The comparison already has a resampler named {name!r}.")
        return {**{name: our_resampler(name) for name in SCHEMES}, **self.extra}
