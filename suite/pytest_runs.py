"""Make each run once in a pytest session, however many processes its tests are spread over."""

import hashlib
import sqlite3
from collections.abc import Callable
from contextlib import closing

import pytest

from ..contract.errors import InputError
from ..contract.report import Report
from ..reports.json_format import from_json, to_json

Outcome = Report | InputError


def once_among_workers(
    request: pytest.FixtureRequest, key: str, run: Callable[[], Outcome]
) -> Outcome:
    """Under xdist the first worker to ask makes the run, and the others wait for its report."""
    worker = getattr(request.config, "workerinput", None)
    if worker is None:
        return run()
    folder = request.getfixturevalue("tmp_path_factory").getbasetemp().parent
    name = hashlib.sha256(ascii((worker["testrunuid"], key)).encode()).hexdigest()[:24]
    # SQLite's lock works on every platform, and a worker that crashes lets go of it.
    path = folder / f"conformance-{name}.sqlite"
    with closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as database:
        _lock(database)
        database.execute("CREATE TABLE IF NOT EXISTS outcome (report TEXT, error BLOB)")
        for text, error in database.execute("SELECT * FROM outcome").fetchall():
            report = from_json(text) if text else None
            return report if isinstance(report, Report) else InputError(error.decode())
        outcome = run()
        if isinstance(outcome, Report):
            database.execute("INSERT INTO outcome VALUES (?, NULL)", [to_json(outcome)])
        else:
            words = str(outcome).encode(errors="backslashreplace")
            database.execute("INSERT INTO outcome VALUES (NULL, ?)", [words])
        database.execute("COMMIT")
        return outcome


def _lock(database: sqlite3.Connection) -> None:
    """In short waits, between which Ctrl-C is heard."""
    while True:
        try:
            database.execute("BEGIN EXCLUSIVE")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
