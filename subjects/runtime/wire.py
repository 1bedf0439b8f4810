"""Messages between us and a worker: a line of JSON, then the bytes of the arrays that it names.

Pickle would tie the two sides to one version of NumPy.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np


def encode(message: dict[str, Any]) -> bytes:
    arrays = {key: value for key, value in message.items() if isinstance(value, np.ndarray)}
    plain = {key: value for key, value in message.items() if key not in arrays}
    shapes = {key: (array.dtype.str, array.shape) for key, array in arrays.items()}
    header = json.dumps([plain, shapes]).encode() + b"\n"
    return b"".join([header, *(array.tobytes() for array in arrays.values())])


def decode(header: bytes, read: Callable[[int], bytes]) -> dict[str, Any]:
    plain, shapes = json.loads(header)
    message: dict[str, Any] = plain
    for key, (dtype, shape) in shapes.items():
        data = read(np.dtype(dtype).itemsize * math.prod(shape))
        message[key] = np.frombuffer(data, dtype).reshape(shape)
    return message
