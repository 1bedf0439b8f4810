"""Settings and targets under ``[tool.resampling-oracle]`` in ``pyproject.toml``."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...contract.errors import InputError, unknown_name
from ..settings import Settings, settings_from
from .text import decode, read_bytes

TABLE = "resampling-oracle"
FORMAT = 1
PATH = Path("pyproject.toml")


def _table() -> dict[str, Any]:
    if not PATH.exists():
        return {}
    try:
        tools = tomllib.loads(decode(read_bytes(PATH, mebibytes=1), PATH)).get("tool", {})
    except RecursionError:
        raise InputError(f"{PATH} is nested too deeply to read.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{PATH} is not valid TOML: {str(error)[:200]}.") from None
    for name in tools if isinstance(tools, dict) else ():
        if name.lower().replace("_", "-") == TABLE and isinstance(tools[name], dict):
            return dict(tools[name])
    return {}


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted ``law.joint = "why"`` as nested tables."""
    values = {key.replace("_", "-"): value for key, value in table.items()}
    if isinstance(expected := values.get("expected-failures"), dict):
        values["expected-failures"] = {
            f"{group}.{name}".rstrip("."): why
            for group, entry in expected.items()
            for name, why in (entry.items() if isinstance(entry, dict) else [("", entry)])
        }
    return values


def runs_asked_for(targets: Sequence[str], flags: Mapping[str, Any]) -> list[Settings]:
    """One run for each target. A flag overrides a target's own settings, and those the table's."""
    table = _table()
    given = _flat({name: value for name, value in flags.items() if value not in (None, [], {})})
    try:
        if (version := table.pop("format", FORMAT)) != FORMAT:
            raise InputError(
                f"Settings format {version!r} is unknown; this version reads {FORMAT}."
            )
        listed = table.pop("targets", [])
        if "target" in table or "command" in table:
            raise unknown_name("setting", "target" if "target" in table else "command", ["targets"])
        if not isinstance(listed, list) or not all(isinstance(e, dict | str) for e in listed):
            raise InputError("The setting 'targets' must be a list of tables or of names.")
        entries = [_flat(e) if isinstance(e, dict) else {"target": e} for e in listed]
        for entry in [{}, *entries]:
            settings_from({**_flat(table), **entry})
        if not all("target" in entry or "command" in entry for entry in entries):
            raise InputError("Each of the targets needs a 'target' or a 'command'.")
    except InputError as error:
        raise InputError(f"{PATH}, [tool.{TABLE}]: {error}") from None
    if targets or "command" in given:
        entries = [
            entry
            for target in targets
            for entry in [e for e in entries if e.get("target") == target] or [{"target": target}]
        ] or [{}]
    if not entries:
        raise InputError(
            "Nothing to check; name a target such as my_module:resample, or list targets under "
            f"[tool.{TABLE}] in {PATH}."
        )
    return [settings_from({**_flat(table), **entry, **given}) for entry in entries]
