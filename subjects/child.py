"""A child process that may crash, hang or eat memory, and that is never left running."""

import os
import selectors
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic

import psutil

from ..contract.driver import Defect
from ..contract.errors import InputError

MEMORY_LIMIT = 4 * 2**30
POLL_SECONDS = 0.05
STDERR_KEPT = 300


def hang(timeout: float) -> Defect:
    return Defect("hang", f"gave no answer within {timeout:.3g} s")


class ChildFailedError(Exception):
    def __init__(self, defect: Defect) -> None:
        super().__init__(defect.text)
        self.defect = defect


class Child:
    def __init__(self, argv: Sequence[str]) -> None:
        pipe = subprocess.PIPE
        try:
            # Its own session: Ctrl-C is ours to handle, and its children die with it.
            self._process = subprocess.Popen(
                argv, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, start_new_session=True
            )
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot run {argv[0]!r}: {reason}.") from None
        streams = (self._process.stdin, self._process.stdout, self._process.stderr)
        self._streams = [stream for stream in streams if stream]
        self._stdin, self._stdout, self._stderr = (stream.fileno() for stream in self._streams)
        os.set_blocking(self._stdin, False)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._stdout, selectors.EVENT_READ)
        self._selector.register(self._stderr, selectors.EVENT_READ)
        self._unsent = memoryview(b"")
        self._received = bytearray()
        self._complaints = b""
        self._next_weighing = 0.0

    @property
    def unread(self) -> bytes:
        return bytes(self._received)

    def send(self, data: bytes) -> None:
        """Start writing; the rest goes out while replies are awaited, so neither side blocks."""
        if not self._unsent:
            self._selector.register(self._stdin, selectors.EVENT_WRITE)
        self._unsent = memoryview(bytes(self._unsent) + data)
        self._write()

    def read_line(self, timeout: float, limit: int) -> bytes:
        """The next line, which lacks its newline only if it is longer than ``limit``."""
        deadline, searched = monotonic() + timeout, 0
        while (end := self._received.find(b"\n", searched, limit)) < 0:
            searched = len(self._received)
            if searched >= limit:
                return self._take(limit)
            self._wait(deadline, timeout)
        return self._take(end + 1)

    def read(self, size: int, timeout: float) -> bytes:
        deadline = monotonic() + timeout
        while len(self._received) < size:
            self._wait(deadline, timeout)
        return self._take(size)

    def kill(self) -> None:
        """Safe to call from any thread; a read in progress then fails."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._selector.close()
        for stream in self._streams:
            stream.close()

    def _take(self, size: int) -> bytes:
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def _write(self) -> None:
        try:
            self._unsent = self._unsent[os.write(self._stdin, self._unsent) :]
        except BlockingIOError:
            return
        except BrokenPipeError:
            self._unsent = memoryview(b"")
        if not self._unsent:
            self._selector.unregister(self._stdin)

    def _wait(self, deadline: float, timeout: float) -> None:
        ready = {key.fd for key, _ in self._selector.select(POLL_SECONDS)}
        if self._stdin in ready:
            self._write()
        if self._stderr in ready:
            complaint = os.read(self._stderr, 2**16)
            self._complaints = (self._complaints + complaint)[-STDERR_KEPT:]
            if not complaint:
                self._selector.unregister(self._stderr)
        if self._stdout in ready:
            data = os.read(self._stdout, 2**16)
            self._received += data
            if not data and self._stderr not in ready:
                raise ChildFailedError(Defect("crash", self._cause_of_death()))
        if monotonic() > deadline:
            raise ChildFailedError(hang(timeout))
        if monotonic() > self._next_weighing:
            self._next_weighing = monotonic() + POLL_SECONDS
            with suppress(psutil.Error):
                if psutil.Process(self._process.pid).memory_info().rss > MEMORY_LIMIT:
                    text = f"took more than {MEMORY_LIMIT // 2**30} GiB of memory"
                    raise ChildFailedError(Defect("crash", text))

    def _cause_of_death(self) -> str:
        # Wait without reaping, so that the process group can still be killed by its id.
        deadline = monotonic() + 1
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            while process.status() != psutil.STATUS_ZOMBIE:
                if monotonic() > deadline:
                    return "closed its output"
        self.kill()
        status = self._process.wait()
        cause = f"exited with status {status}"
        if status < 0:
            cause = f"was killed by signal {-status} ({signal.strsignal(-status)})"
        words = " ".join(self._complaints.decode(errors="replace").split())
        return f"{cause}, having written: {words}" if words else cause
