"""From what the user names to a ``Subject``, whose processes end when it is no longer needed."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import cloudpickle
import numpy as np

from ..contract.conventions import CHOICES, Conventions
from ..contract.errors import InputError
from ..contract.subject import Subject
from ..contract.text import printable
from .channels import START_UP, Channel, InProcess, Worker
from .child import ChildFailedError
from .command_driver import CommandDriver
from .libraries import adapter_named
from .live_function import adapter_for_function
from .python_driver import PythonDriver
from .runtime.signature import UnusableError
from .targets import Adapter


@contextmanager
def loading(name: str) -> Iterator[None]:
    """Turns any failure to load the target into one sentence."""
    try:
        yield
    except UnusableError as error:
        raise InputError(f"Cannot use {name}: {printable(str(error), 400)}.") from None
    except ChildFailedError as error:
        raise InputError(f"Cannot load {name}: its process {printable(str(error))}.") from None


def installed_version(package: str, python: str | None) -> str | None:
    worker = Worker(python or sys.executable, {"prelude": "resample = None"})
    with closing(worker), loading(python or sys.executable):
        version: str | None = worker.ask({"do": "version", "package": package}, START_UP)["version"]
    return version


@contextmanager
def reach_command(command: str, declared: Mapping[str, Any]) -> Iterator[Subject]:
    with closing(CommandDriver(command)) as driver:
        own = {name: getattr(driver.handshake, name) for name in CHOICES}
        yield Subject(driver, Conventions(**{**own, **declared}))


@contextmanager
def reach_python(
    target: str | Callable[..., Any], declared: Mapping[str, Any], python: str | None, workers: int
) -> Iterator[Subject]:
    """A named target runs in workers; a function object runs here, unless several are wanted."""
    with ExitStack() as stack:
        channels: Sequence[Channel]
        if isinstance(target, str):
            adapter = adapter_named(target)
            source = {"prelude": adapter.source}
            channels = [Worker(python or sys.executable, source) for _ in range(workers)]
        else:
            adapter = adapter_for_function(target)
            channels = (workers > 1 and _copies(target, workers)) or [InProcess(target)]
        for channel in channels:
            stack.callback(channel.close)
        yield _subject(adapter, channels, declared, stack)


def _subject(
    adapter: Adapter, channels: Sequence[Channel], declared: Mapping[str, Any], stack: ExitStack
) -> Subject:
    conventions = Conventions(**{**adapter.conventions, **declared})
    with loading(adapter.name):
        driver = PythonDriver(adapter, channels, conventions)
    stack.callback(driver.close)
    return Subject(driver, conventions)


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
