"""Write targets as TOML, and add them to ``pyproject.toml`` without touching what is there.

Text is only ever inserted, and kept only if Python's own parser then reads the old settings and
the new targets, and nothing else.
"""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any

from ..contract.errors import InputError
from ..contract.text import printable
from ..reports.writing import write_whole
from .discovery import Entry
from .readers.pyproject import PATH, TABLE
from .readers.text import decode, read_bytes


def _pairs(entry: Entry, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each of these values as TOML, with the entry's remark on it."""
    for name, value in values.items():
        # JSON's strings and booleans are TOML's too, but for this one character.
        literal = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        yield f"{name.replace('_', '-')} = {literal}", printable(entry.remarks.get(name, ""))


def as_tables(entries: Sequence[Entry], table: str = TABLE) -> str:
    blocks = []
    for entry in entries:
        lines = [f"[[tool.{table}.targets]]"]
        for pair, remark in _pairs(entry, entry.values):
            lines.append(f"{pair}  # {remark}" if remark else pair)
        lines += [f"# {pair}  # {remark}" for pair, remark in _pairs(entry, entry.guesses)]
        blocks.append("\n".join([*lines, ""]))
    return "\n".join(blocks)


def _as_items(entries: Sequence[Entry]) -> str:
    lines = [""]
    for entry in entries:
        pairs = list(_pairs(entry, entry.values))
        lines += [f"    # {pair}: {remark}" for pair, remark in pairs if remark]
        lines += [f"    # not set: {pair}: {why}" for pair, why in _pairs(entry, entry.guesses)]
        lines.append(f"    {{ {', '.join(pair for pair, _ in pairs)} }},")
    return "\n".join([*lines, ""])


def _parsed(text: str) -> dict[str, Any]:
    # A float's own text, since NaN would not equal itself.
    return tomllib.loads(decode(text.encode(), PATH), parse_float=str)


class Pyproject:
    def __init__(self) -> None:
        data = read_bytes(PATH, mebibytes=1) if PATH.exists() else b""
        decode(data, PATH)
        if b"\0" in data or data[:2] in (b"\xff\xfe", b"\xfe\xff"):
            raise InputError(f"{PATH} is not UTF-8, as TOML must be; save it as UTF-8.")
        self.text = data.decode()
        try:
            self.old = _parsed(self.text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{PATH} is not valid TOML: {str(error)[:200]}.") from None
        tools = self.old.get("tool", {})
        names = tools if isinstance(tools, dict) else ()
        self.table = next((n for n in names if n.lower().replace("_", "-") == TABLE), TABLE)
        ours = tools.get(self.table, {}) if isinstance(tools, dict) else None
        targets = ours.get("targets", []) if isinstance(ours, dict) else None
        if not isinstance(targets, list):
            raise InputError(f"{PATH} has no place for a list at tool.{TABLE}.targets.")
        self.targets: list[Any] = targets

    def lists(self, target: str) -> bool:
        return any(target == (e.get("target") if isinstance(e, dict) else e) for e in self.targets)

    def _insertions(self, entries: Sequence[Entry]) -> Iterator[tuple[int, str]]:
        end = len(self.text.rstrip("\x1a"))
        body = self.text[:end].lstrip("\ufeff")
        gap = "" if not body else "\n" if body.endswith(("\n", "\r")) else "\n\n"
        yield end, gap + as_tables(entries, self.table)
        # A list that is written out in brackets cannot be added to from elsewhere.
        for opening in re.finditer(r"""targets["']?[ \t]*=[ \t]*\[""", self.text):
            yield opening.end(), _as_items(entries)

    def add(self, entries: Sequence[Entry]) -> None:
        new = [{k.replace("_", "-"): v for k, v in entry.values.items()} for entry in entries]
        wanted = []
        for targets in (self.targets + new, new + self.targets):
            wanted.append(settings := deepcopy(self.old))
            settings.setdefault("tool", {}).setdefault(self.table, {})["targets"] = targets
        newline = found[0] if (found := re.search(r"\r\n|\r|\n", self.text)) else "\n"
        for at, addition in self._insertions(entries):
            text = self.text[:at] + addition.replace("\n", newline) + self.text[at:]
            fits = False
            with suppress(ValueError):
                fits = _parsed(text) in wanted
            if fits:
                return write_whole(PATH, text)
        raise InputError(
            f"The targets cannot be added to {PATH} as it is laid out, so paste them in yourself."
        )
