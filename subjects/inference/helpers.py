"""Functions that a call may need. They run, and appear in reproductions, as quoted source."""

import ast
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_array(values: Any) -> NDArray[Any]:
    return np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)


def labelled_particles(weights: NDArray[Any], d: int) -> NDArray[Any]:
    """A particle for each weight. The whole part of its first coordinate is its number."""
    numbers = np.arange(weights.size).reshape(*weights.shape, 1)
    scales = np.array([(-2.0) ** (k % 8) for k in range(d)])
    # Uneven quarters, so that a shifted particle is not taken for its neighbour.
    return np.asarray((numbers + (numbers % 3 + 1) / 4) * scales, weights.dtype)


def other_rows(n: int, health: int) -> Any:
    """Two more filters' weights. With a health of 0, 1 or 2, that many of them are nearly even."""
    decay = np.array([[5], [3], [0.15], [0.05]])[np.arange(2) + health]
    rows = (1.0 + abs(np.arange(n) - np.array([[n // 3], [n - 1]]))) ** -decay
    return rows / rows.sum(axis=1, keepdims=True)


def labels_of(chosen: Any, labels: NDArray[Any]) -> NDArray[Any]:
    """The row of ``labels`` that each chosen particle is a copy of, or -1."""
    chosen = as_array(chosen).reshape(-1, labels.shape[1])
    rows = (chosen[:, 0].astype(int) - int(labels[0, 0])) % len(labels)
    return np.where((chosen == labels[rows]).all(axis=1), rows, -1)


def weights_of(values: Any, ancestors: Any) -> NDArray[Any]:
    values = as_array(values).astype(float)
    return values if values.ndim else np.full(len(ancestors), values)


def note_changes(weights: NDArray[Any], handed: Any) -> None:
    """Show in ``weights`` whatever was done to the copy that the resampler was handed."""
    weights[:] = as_array(handed) if len(handed) == len(weights) else np.nan


#: Each comes before those that it uses.
HELPERS = (other_rows, labelled_particles, labels_of, weights_of, note_changes, as_array)


@cache
def quoted(function: Callable[..., Any]) -> str:
    """Its source without annotations, which would need imports."""
    lines = inspect.getsource(function).splitlines()
    (node,) = ast.parse("\n".join(lines)).body
    assert isinstance(node, ast.FunctionDef)
    heading = f"def {node.name}({', '.join(each.arg for each in node.args.args)}):"
    return "\n".join([heading, *lines[node.body[0].lineno - 1 :]])


def definitions_for(source: str) -> list[str]:
    """The helpers that ``source`` needs, and those that they need."""
    found: list[str] = []
    for helper in HELPERS:
        if any(f"{helper.__name__}(" in text for text in (source, *found)):
            found.append(quoted(helper))
    return found
