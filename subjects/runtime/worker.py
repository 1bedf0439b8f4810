"""The main loop of a worker process."""

from __future__ import annotations

import ctypes
import os
import pickle
import signal
import sys
from collections.abc import Callable
from typing import Any

from .answers import describe
from .service import Service, load
from .signature import UnusableError
from .wire import decode, encode

PR_SET_PDEATHSIG = 1


def main() -> None:
    if sys.platform == "linux":
        # Even a worker stuck in compiled code must not outlive a killed parent.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    # The subject gets the null device, so nothing that it prints or reads touches the protocol.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(null, descriptor)

    def send(message: dict[str, Any]) -> None:
        replies.write(encode(message))
        replies.flush()

    service = None
    for header in requests:
        request = decode(header, requests.read)
        try:
            if service is None:
                service = Service(_function(request), lambda: send({"pulse": True}))
                send({})
            else:
                send(service.answer(request))
        except UnusableError as error:
            send({"unusable": str(error)})


def _function(request: dict[str, Any]) -> Callable[..., Any]:
    if "pickled" not in request:
        return load(request["prelude"])
    # These bytes come from the parent's own memory, never from a file.
    sys.path[:] = request["path"]
    try:
        function: Callable[..., Any] = pickle.loads(request["pickled"].tobytes())
    except Exception as error:
        raise UnusableError(f"copying it to a worker raised {describe(error)}") from None
    return function
