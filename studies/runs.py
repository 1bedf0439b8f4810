"""Many independent runs: over cores or a cluster, saved as they arrive."""

import logging
import os
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, suppress
from functools import partial
from threading import Thread
from typing import Any

import numpy as np
import psutil
from joblib import Parallel, delayed

from ..contract.case import Floats
from ..contract.errors import InputError
from .checkpoint import open_checkpoint
from .options import StudyOptions

Task = Callable[[np.random.SeedSequence], Floats]
Numbered = Callable[[int], tuple[int, Floats]]
Arrivals = Generator[tuple[int, Floats], None, None]

CONNECT_SECONDS = 10
WATCH_SECONDS = 0.25
DIED = "A worker process died during a run, perhaps from a resampler's crash or lack of memory."


def generator(seed: np.random.SeedSequence, stream: int = 0) -> np.random.Generator:
    """One of a run's independent streams. SFC64 is NumPy's fastest."""
    child = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, stream))
    return np.random.Generator(np.random.SFC64(child))


def _numbered(task: Task, seed: int, run: int) -> tuple[int, Floats]:
    return run, np.ravel(task(np.random.SeedSequence(seed, spawn_key=(run,))))


def _end_with(parent: int) -> None:
    """Runs in each worker, which would otherwise outlive a study that was killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            study = psutil.Process(parent)
            while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
                time.sleep(WATCH_SECONDS)
        os._exit(1)

    if os.getpid() != parent:
        Thread(target=watch, daemon=True).start()


def _on_cores(work: Numbered, runs: list[int], jobs: int | None) -> Arrivals:
    # No memory maps: they would hand the kernels read-only arrays to compile for again.
    parallel = Parallel(
        jobs or -1,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(delayed(work)(run) for run in runs)
    except BrokenExecutor:
        raise InputError(DIED) from None


@contextmanager
def _unlogged(name: str) -> Iterator[None]:
    """Dask logs a traceback for each error that it also raises."""
    logger = logging.getLogger(name)
    loggers = [logger, logger.getChild("client")]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


def _on_cluster(work: Numbered, runs: list[int], address: str) -> Arrivals:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask; install this package with its 'dask' extra."
        ) from None
    with _unlogged("distributed"):
        try:
            client = Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}.") from None
        with client:
            try:
                # Dask runs again what a lost worker held, but gives up on a run that kills several.
                for future in as_completed(client.map(work, runs, pure=False)):
                    yield future.result()
            except KilledWorker:
                raise InputError(DIED) from None
            except Exception as error:
                if client.status == "running" and not isinstance(error, CancelledError | OSError):
                    raise
                raise InputError(
                    f"The Dask scheduler at {address!r} was lost; a checkpoint keeps finished runs."
                ) from None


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
