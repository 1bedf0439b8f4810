"""Save findings' scripts where no other run's are, and clear away those that a run supersedes."""

import hashlib
import json
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..contract.errors import InputError
from ..contract.report import Report
from .wording import slug
from .writing import require_writable, write_whole

#: In each folder: a digest of the command that it belongs to, and of each script as it was written.
RECORD = ".written.json"


def _digest(text: str | bytes) -> str:
    data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
    return hashlib.sha256(data).hexdigest()[:16]


def _written_by(run: str, folder: Path) -> dict[str, str] | None:
    """What this run's command has written in the folder, or ``None`` if another has used it."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return dict(record["scripts"]) if record["run"] == run else None
    except FileNotFoundError:
        return {}
    except (OSError, KeyError, TypeError, ValueError):
        return None


def _holds(path: Path, *digests: str | None) -> bool:
    try:
        return path.is_file() and _digest(path.read_bytes()) in digests
    except OSError:
        return False


def _claim(run: str, folder: Path) -> bool:
    """Of two runs that reach an unused folder at once, only one gets it."""
    require_writable(folder / RECORD)
    with suppress(OSError), (folder / RECORD).open("x") as file:
        json.dump({"run": run, "scripts": {}}, file)
    return _written_by(run, folder) is not None


def write_reproductions(report: Report, folder: Path) -> dict[str, Path]:
    """Each finding's script as a file, by the finding's id.

    ``folder`` belongs to the first command that writes in it, and others get a folder inside it.
    A file that someone else wrote, or has edited, is never replaced or removed.
    """
    run = _digest("\n".join([str(Path.cwd()), report.subject, report.command]))
    scripts = {each.id: each.reproduction for each in report.checks if each.reproduction}
    names = {check_id: f"{slug(check_id)}.py" for check_id in scripts}
    digests = {names[check_id]: _digest(script) for check_id, script in scripts.items()}
    own = f"{slug(report.subject)}-{run[:6]}"
    places = [folder, folder / own]
    for k in count(2):
        if not (place := folder / f"{own}-{k}").exists():
            break
        places.append(place)
    for used in places if report.verdict != "incomplete" else []:
        _clear(run, used, keep=digests)
    if not scripts:
        return {}
    for home in [*places, place]:
        written = _written_by(run, home)
        if written is None or not all(
            not (home / name).exists() or _holds(home / name, digest, written.get(name))
            for name, digest in digests.items()
        ):
            continue
        if _claim(run, home):
            write_whole(home / RECORD, json.dumps({"run": run, "scripts": written | digests}))
            for check_id, script in scripts.items():
                write_whole(home / names[check_id], script)
            return {check_id: home / name for check_id, name in names.items()}
    raise InputError(f"Cannot write the reproductions in {folder}.")


def _clear(run: str, folder: Path, keep: dict[str, str]) -> None:
    """Remove this command's scripts for findings that have gone, and give up an emptied folder."""
    if not (written := _written_by(run, folder)):
        return
    with suppress(OSError):
        for path in folder.glob("*.py"):
            if path.name not in keep and _holds(path, written.get(path.name)):
                path.unlink()
        if not keep:
            (folder / RECORD).unlink()
