"""Many independent runs: over cores or a cluster, saved as they arrive."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from ..contract.case import Floats
from ..contract.errors import InputError
from .checkpoint import open_checkpoint
from .options import StudyOptions

Task = Callable[[np.random.SeedSequence], Floats]
Numbered = Callable[[int], tuple[int, Floats]]
Arrivals = Generator[tuple[int, Floats], None, None]

CONNECT_SECONDS = 10
DIED = "A worker process died during a run, perhaps from a resampler's crash or lack of memory."


def generator(seed: np.random.SeedSequence, stream: int = 0) -> np.random.Generator:
    """One of a run's independent streams. SFC64 is NumPy's fastest."""
    child = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, stream))
    return np.random.Generator(np.random.SFC64(child))


def _numbered(task: Task, seed: int, run: int) -> tuple[int, Floats]:
    return run, np.ravel(task(np.random.SeedSequence(seed, spawn_key=(run,))))


def _on_cores(work: Numbered, runs: list[int], jobs: int | None) -> Arrivals:
    # No memory maps: they would hand the kernels read-only arrays to compile for again.
    parallel = Parallel(jobs or -1, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from parallel(delayed(work)(run) for run in runs)
    except BrokenExecutor:
        raise InputError(DIED) from None


def _on_cluster(work: Numbered, runs: list[int], address: str) -> Arrivals:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask; install this package with its 'dask' extra."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}.") from None
    with client:
        try:
            # Dask runs again whatever a lost worker held, but gives up on a run that kills several.
            for _, result in as_completed(client.map(work, runs, pure=False), with_results=True):
                yield result
        except KilledWorker:
            raise InputError(DIED) from None


def repeat(task: Task, runs: int, settings: Mapping[str, Any], options: StudyOptions) -> Floats:
    """One row a run. A run's seed depends on its number alone, and so then does its result."""
    identity = {**settings, "runs": runs, "seed": options.seed}
    with open_checkpoint(options.checkpoint, identity) as checkpoint:
        results = checkpoint.finished()
        left = [run for run in range(runs) if run not in results]
        options.progress(len(results), runs)
        work = partial(_numbered, task, options.seed)
        if options.scheduler and left:
            arrivals = _on_cluster(work, left, options.scheduler)
        else:
            arrivals = _on_cores(work, left, options.jobs)
        with closing(arrivals):
            for run, result in arrivals:
                checkpoint.save(run, result)
                results[run] = result
                options.progress(len(results), runs)
    return np.array([results[run] for run in range(runs)])
