"""Finished runs, kept in SQLite, whose transactions survive a kill at any moment."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..contract.case import Floats
from ..contract.errors import InputError

FORMAT = 1


class Checkpoint:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def finished(self) -> dict[int, Floats]:
        rows = self._database.execute("SELECT run, result FROM runs").fetchall()
        lengths = {len(result) if isinstance(result, bytes) else -1 for _, result in rows}
        if len(lengths) > 1 or any(length % 8 for length in lengths):
            raise sqlite3.DataError("its saved runs are damaged")
        return {run: np.frombuffer(result, "<f8") for run, result in rows}

    def save(self, run: int, result: Floats) -> None:
        blob = result.astype("<f8").tobytes()
        self._database.execute("INSERT OR IGNORE INTO runs VALUES (?, ?)", (run, blob))


@contextmanager
def open_checkpoint(path: Path | None, settings: Mapping[str, Any]) -> Iterator[Checkpoint]:
    """Without a path, runs are kept in memory."""
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write the checkpoint {path}: {error.strerror}.") from None
    try:
        with closing(
            sqlite3.connect(path.absolute() if path else ":memory:", isolation_level=None)
        ) as database:
            _prepare(database, path, json.loads(json.dumps(settings)))
            yield Checkpoint(database)
    except sqlite3.Error as error:
        raise InputError(f"Cannot use the checkpoint {path}: {error}.") from None


def _prepare(database: sqlite3.Connection, path: Path | None, settings: dict[str, Any]) -> None:
    database.execute("BEGIN IMMEDIATE")
    if not database.execute("SELECT name FROM sqlite_master").fetchall():
        database.execute("CREATE TABLE study (format INTEGER, settings TEXT)")
        database.execute("CREATE TABLE runs (run INTEGER PRIMARY KEY, result BLOB)")
        database.execute("INSERT INTO study VALUES (?, ?)", (FORMAT, json.dumps(settings)))
    database.execute("COMMIT")
    try:
        ((version, text),) = database.execute("SELECT format, settings FROM study")
        saved = dict(json.loads(text)) if version == FORMAT else {}
    except (sqlite3.OperationalError, TypeError, ValueError):
        raise sqlite3.DataError("it holds no study's settings") from None
    if version != FORMAT:
        raise InputError(
            f"The checkpoint {path} has format {version}, and this version reads {FORMAT}."
        )
    for key in {**settings, **saved}:
        if saved.get(key) != settings.get(key):
            raise InputError(
                f"The checkpoint {path} was made with {key} = {saved.get(key)!r}, not "
                f"{settings.get(key)!r}; use the same settings, or another file."
            )
