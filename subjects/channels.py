"""Ways to put a request to a Python function: here, or in a worker process."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import TextIOBase
from multiprocessing import Pipe
from pathlib import Path
from time import monotonic
from typing import Any, Protocol

from ..contract.driver import Defect
from . import runtime
from .child import Child, ChildFailedError, hang
from .runtime.answers import TimedOut
from .runtime.service import Message, Service
from .runtime.signature import UnusableError
from .runtime.wire import decode, encode

#: Seconds allowed for imports.
START_UP = 120.0
LONGEST_HEADER = 2**26

# Loads the runtime by its path, so that nothing else of ours enters the worker's environment.
_BOOTSTRAP = """
import importlib, importlib.util, sys
try:
    import numpy
except ImportError:
    sys.exit("NumPy is not installed in that environment")
spec = importlib.util.spec_from_file_location("_oracle_runtime", sys.argv.pop())
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
importlib.import_module("_oracle_runtime.worker").main()
"""


class Channel(Protocol):
    #: Whether the function has been called since it was loaded.
    warm: bool

    def ask(self, request: Message, timeout: float) -> Message:
        """Raises ``ChildFailedError`` if no answer comes."""

    def interrupt(self) -> None: ...

    def close(self) -> None: ...


class Worker:
    """Restarts itself after a crash or a hang."""

    def __init__(self, python: str, loading: Message) -> None:
        self._argv = [python, "-c", _BOOTSTRAP, str(Path(runtime.__file__).resolve())]
        self._loading = loading
        self._child: Child | None = None
        self.warm = False

    def ask(self, request: Message, timeout: float) -> Message:
        try:
            if self._child is None:
                self._child = Child(self._argv)
                self._exchange(self._child, self._loading, START_UP)
            return self._exchange(self._child, request, timeout)
        except BaseException:
            self.close()
            raise

    def interrupt(self) -> None:
        if child := self._child:
            child.kill()

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._child, self.warm = None, False

    @staticmethod
    def _exchange(child: Child, request: Message, timeout: float) -> Message:
        child.send(encode(request))
        while True:
            header = child.read_line(timeout, LONGEST_HEADER)
            reply = decode(header, lambda size: child.read(size, START_UP))
            if "unusable" in reply:
                raise UnusableError(reply["unusable"])
            if "pulse" not in reply:
                return reply


class _Silence(TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


class InProcess:
    """A hang is caught only in Python code and on the main thread; a segfault is not survived."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._pulse: Callable[[], object] = lambda: None
        self._service = Service(function, self._beat)
        self.warm = False

    def _beat(self) -> None:
        self._pulse()

    def ask(self, request: Message, timeout: float) -> Message:
        # JAX's threads do not survive a fork.
        forkable = sys.platform == "linux" and "jax" not in sys.modules
        if request.get("hazardous") and forkable:
            return self._ask_a_copy(request, timeout)
        silence: Any = _Silence()
        try:
            with self._alarm(timeout), redirect_stdout(silence), redirect_stderr(silence):
                return self._service.answer(request)
        except TimedOut as error:
            raise ChildFailedError(Defect("hang", str(error))) from None

    def interrupt(self) -> None: ...

    def close(self) -> None: ...

    @contextmanager
    def _alarm(self, timeout: float) -> Iterator[None]:
        if os.name != "posix" or threading.current_thread() is not threading.main_thread():
            yield
            return

        def give_up(*_: object) -> None:
            raise TimedOut(hang(timeout).text)

        start, handler = monotonic(), signal.signal(signal.SIGALRM, give_up)
        self._pulse = lambda: signal.setitimer(signal.ITIMER_REAL, timeout)
        remaining, interval = signal.setitimer(signal.ITIMER_REAL, timeout)
        try:
            yield
        finally:
            self._pulse = lambda: None
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
            if remaining:
                # Someone else's timer, such as pytest-timeout's, carries on.
                left = max(remaining - (monotonic() - start), 1e-3)
                signal.setitimer(signal.ITIMER_REAL, left, interval)

    def _ask_a_copy(self, request: Message, timeout: float) -> Message:
        """Invalid weights can send compiled code out of bounds, so a forked copy gets them."""
        receiver, sender = Pipe(duplex=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            pid = os.fork()
        if pid == 0:
            try:
                signal.signal(signal.SIGSEGV, signal.SIG_DFL)
                sys.stdout = sys.stderr = _Silence()
                sender.send(self._service.answer(request))
            finally:
                os._exit(0)
        sender.close()
        try:
            if not receiver.poll(timeout):
                raise ChildFailedError(hang(timeout))
            reply: Message = receiver.recv()
            return reply
        except EOFError:
            raise ChildFailedError(Defect("crash", "crashed the interpreter")) from None
        finally:
            receiver.close()
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
