"""From what the user names to a ``Subject``, whose processes end when it is no longer needed."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import cloudpickle
import numpy as np

from ..contract.conventions import Conventions, flag_words
from ..contract.errors import InputError
from ..contract.subject import Subject
from ..contract.text import printable
from .adapters.libraries import adapter_named
from .adapters.live_function import adapter_for_function, unbound_method
from .adapters.targets import Adapter
from .drivers.command import CommandDriver
from .drivers.python import PythonDriver
from .process.channels import START_UP, Channel, InProcess, Worker
from .process.child import ChildFailedError
from .runtime.signature import UnusableError


@contextmanager
def loading(name: str) -> Iterator[None]:
    """Turns any failure to load the target into one sentence."""
    try:
        yield
    except UnusableError as error:
        raise InputError(f"Cannot use {name}: {printable(str(error), 400)}.") from None
    except ChildFailedError as error:
        raise InputError(f"Cannot load {name}: its process {printable(str(error))}.") from None


def installed_versions(packages: Iterable[str], python: str | None) -> dict[str, str | None]:
    with closing(SharedWorker(python)) as worker, loading(python or sys.executable):
        requests = {name: {"do": "version", "package": name} for name in packages}
        return {name: worker.ask(each, START_UP)["version"] for name, each in requests.items()}


class SharedWorker:
    """One worker for one target after another, so that their library is imported only once."""

    def __init__(self, python: str | None) -> None:
        # The worker loads this again whenever it restarts.
        self._loading = {"prelude": "resample = None"}
        self._worker = Worker(python or sys.executable, self._loading)
        self.ask, self.close = self._worker.ask, self._worker.close

    def subject(self, target: str) -> Subject:
        """It can be used until the next is asked for."""
        adapter = adapter_named(target)
        self._loading["prelude"] = "resample = None"
        with loading(adapter.name):
            self.ask({"do": "load", "prelude": adapter.source}, START_UP)
            self._loading["prelude"] = adapter.source
            driver = PythonDriver(adapter, [self._worker], adapter.conventions)
        return Subject(driver, driver.conventions)


@contextmanager
def reach_command(command: str, declared: Mapping[str, Any]) -> Iterator[Subject]:
    _require_indices(declared)
    with closing(CommandDriver(command, declared.get("conditional"))) as driver:
        names = [name for name in vars(Conventions()) if hasattr(driver.handshake, name)]
        conventions = {**{name: getattr(driver.handshake, name) for name in names}, **declared}
        _require_indices(conventions)
        yield Subject(driver, Conventions(**conventions))


def _require_indices(conventions: Mapping[str, Any]) -> None:
    for name, value in Conventions(**conventions).declared().items():
        if name in ("array", "batched", "arguments") or value == "particles":
            flag = " ".join(flag_words(name, value))
            raise InputError(f"The option {flag} is for Python functions, not for a command.")


@contextmanager
def reach_python(
    target: str | Callable[..., Any],
    declared: Mapping[str, Any],
    python: str | None,
    workers: int,
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator[Subject]:
    """A named target runs in workers; a function object runs here, unless several are wanted.

    ``meanwhile`` is called while a worker loads the target.
    """
    with ExitStack() as stack:
        channels: Sequence[Channel]
        if isinstance(target, str):
            adapter = adapter_named(target)
            source = {"prelude": adapter.source}
            channels = [Worker(python or sys.executable, source) for _ in range(workers)]
        else:
            adapter = adapter_for_function(target)
            method = unbound_method(target)
            copies = workers > 1 and method is None and _copies(target, workers)
            channels = copies or [InProcess(method or target)]
        for channel in channels:
            stack.callback(channel.close)
            if isinstance(channel, InProcess):
                # Once for the run: reading NumPy's global state costs more than a small job.
                channel.ask({"do": "save_states"}, START_UP)
                stack.callback(channel.ask, {"do": "restore_states"}, START_UP)
        if isinstance(channels[0], Worker):
            channels[0].start()
            meanwhile()
        yield _subject(adapter, channels, declared, stack)


def _subject(
    adapter: Adapter, channels: Sequence[Channel], declared: Mapping[str, Any], stack: ExitStack
) -> Subject:
    conventions = {**adapter.conventions, **declared}
    conventions["arguments"] = {
        **adapter.conventions.get("arguments", {}),
        **declared.get("arguments", {}),
    }
    with loading(adapter.name):
        driver = PythonDriver(adapter, channels, conventions)
    stack.callback(driver.close)
    return Subject(driver, driver.conventions)


def _copies(function: Callable[..., Any], workers: int) -> list[Worker]:
    """Workers that each hold a copy of the function, or none if it cannot be copied."""
    try:
        pickled = np.frombuffer(cloudpickle.dumps(function), np.uint8)
        request = {"pickled": pickled, "path": [str(entry) for entry in sys.path]}
        copies = [Worker(sys.executable, request) for _ in range(workers)]
        copies[0].ask({"do": "describe"}, START_UP)
    except Exception:
        return []
    return copies
