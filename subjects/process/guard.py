"""End a process and all that it started.

As a script, it does so once its input closes, which happens however its parent dies.
"""

import os
import signal
import sys
from contextlib import suppress


def end_family(pid: int) -> None:
    """``pid`` leads a process group, where there are such."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
        return
    import psutil

    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        for process in [*leader.children(recursive=True), leader]:
            with suppress(psutil.Error):
                process.terminate()


if __name__ == "__main__":
    sys.stdin.buffer.read()
    end_family(int(sys.argv[1]))
