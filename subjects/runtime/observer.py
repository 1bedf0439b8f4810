"""Make a few calls, and describe in plain data what went in and what came back."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from itertools import combinations, islice
from numbers import Integral
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .answers import problem_of
from .caller import Caller, undisturbed
from .plan import Plan
from .randomness import global_states, live_sources

#: If this many calls raise before any returns, the rest are not made.
HOPELESS = 4
MOST_VALUES, MOST_PARTS = 4096, 8


class Value(NamedTuple):
    """An argument, a result, or a part of one."""

    #: A format that takes it from the whole: ``{}`` or ``{}[1]``.
    pick: str
    text: str
    #: "integers", "floats", "objects" (labelled particles, given by their ``x``) or "other".
    kind: str
    values: Any
    #: "torch" or "jax", if it is one of their arrays.
    framework: str | None
    #: It is a list that holds one mutable thing twice.
    aliased: bool


class _Returned(BaseException):
    """Ends a call as soon as the subject has returned, before its answer is read."""


def frameworks() -> dict[str, str | None]:
    """Each one's default type if it is loaded, or None if it is only installed."""
    found: dict[str, str | None] = {}
    with suppress(ImportError, ValueError):
        found.update({"jax": None} if find_spec("jax") else {})
    if jax := sys.modules.get("jax"):
        found["jax"] = "float64" if jax.config.jax_enable_x64 else "float32"
    if torch := sys.modules.get("torch"):
        found["torch"] = str(torch.get_default_dtype()).rpartition(".")[2]
    return found


def _numbers(value: Any) -> tuple[str, np.ndarray[Any, Any]]:
    if isinstance(value, (list, tuple)) or getattr(value, "dtype", None) == np.dtype(object):
        if len(value) and all(isinstance(each, (SimpleNamespace, dict)) for each in value):
            fields = [each if isinstance(each, dict) else vars(each) for each in value]
            return "objects", np.array([each["x"] for each in fields], float)
        if all(isinstance(each, Integral) and not isinstance(each, bool) for each in value):
            return "integers", np.array(value, np.int64)
    array = np.asarray(value.detach().cpu() if hasattr(value, "detach") else value)
    return {"i": "integers", "u": "integers", "f": "floats"}[array.dtype.kind], array


def _aliased(value: Any) -> bool:
    if not isinstance(value, list) or len(value) > 64:
        return False
    return any(
        np.shares_memory(one, other)
        if isinstance(one, np.ndarray)
        else one is other and isinstance(one, (list, dict, SimpleNamespace))
        for one, other in combinations(value, 2)
    )


def _described(value: Any, pick: str = "{}") -> Value:
    name, module = type(value).__name__, type(value).__module__.partition(".")[0]
    framework = {"torch": "torch", "jax": "jax", "jaxlib": "jax"}.get(module)
    try:
        kind, array = _numbers(value)
    except Exception:
        return Value(pick, "None" if value is None else name, "other", None, None, False)
    shape = ", ".join(map(str, array.shape))
    if not array.ndim:
        text = "int" if kind == "integers" else "float"
    elif hasattr(value, "dtype"):
        text = f"{framework + '.' if framework else ''}{array.dtype.name}[{shape}]"
    else:
        text = f"{name}[{shape}]"
    if array.size > MOST_VALUES:
        return Value(pick, text, "other", None, framework, False)
    return Value(pick, text, kind, array.tolist(), framework, _aliased(value))


def _parts(result: Any, pick: str = "{}", most: int = MOST_PARTS) -> list[Value]:
    """``pick`` takes ``result`` from the whole. A container of over ``most`` is one part."""
    if isinstance(result, Iterator) and pick == "{}":
        return [_described(list(islice(result, MOST_VALUES + 1)), "list({})")]
    pieces = {}
    if isinstance(result, Mapping) and len(result) <= most:
        pieces = {key: result[key] for key in result if type(key) is str and key.isidentifier()}
    # A short list of arrays is a tuple by another name. A list of particles is longer.
    longest = most if isinstance(result, tuple) else 2 if isinstance(result, list) else 0
    if longest and len(result) <= min(longest, most) and any(hasattr(x, "__len__") for x in result):
        pieces = dict(enumerate(result))  # type: ignore[arg-type]
    # A state such as (particles, weights) may itself be one of the parts.
    found = [_parts(piece, f"{pick}[{key!r}]", most // 2) for key, piece in pieces.items()]
    return [part for own in found for part in own] or [_described(result, pick)]


def _calls(
    caller: Caller, plan: Plan, job: dict[str, Any]
) -> Generator[dict[str, Any], None, None]:
    invoke = caller.prepare(plan, job)
    seen: dict[str, Any] = {}
    function = caller.names["resample"]

    def watched(*positional: Any, **keywords: Any) -> None:
        arguments = [*positional, *keywords.values()]
        seen["before"] = [_described(each) for each in arguments]
        seen["given"] = [each.text for each in seen["before"]]
        seen["parts"] = _parts(function(*positional, **keywords))
        seen["after"] = [_described(each) for each in arguments]
        raise _Returned

    caller.names["resample"] = watched
    try:
        for _ in range(job["calls"]):
            seen.clear()
            try:
                invoke(job["given"].copy())
            except (_Returned, Exception, SystemExit) as error:
                seen["problem"] = None if isinstance(error, _Returned) else problem_of(error)
            caller.pulse()
            yield dict(seen)
    finally:
        caller.names["resample"] = function


def observe(caller: Caller, plan: Plan, job: dict[str, Any]) -> dict[str, Any]:
    calls: list[dict[str, Any]] = []
    with undisturbed(job["ambient_seed"]):
        before = global_states() if job["watch"] else {}
        try:
            for call in (making := _calls(caller, plan, job)):
                calls.append(call)
                if len(calls) == HOPELESS and all(each["problem"] for each in calls):
                    making.close()
        except Exception as error:
            calls = [{"problem": problem_of(error), "unmade": True}]
        after = global_states() if job["watch"] else {}
    moved = [name for name in before if pickle.dumps(before[name]) != pickle.dumps(after[name])]
    unwatched = [name for name, source in live_sources().items() if source.save is None]
    return {"calls": calls, "sources": moved + unwatched, "loaded": frameworks()}
