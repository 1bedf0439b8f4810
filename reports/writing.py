"""Write a file whole or not at all, and a stream as a stream."""

import os
import re
import secrets
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from ..contract.errors import InputError


def _refusal(path: Path, error: OSError | ValueError) -> InputError:
    in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
    reason = (
        "a file is in the way of its folder" if in_the_way else getattr(error, "strerror", error)
    )
    return InputError(f"Cannot write {path}: {reason}.")


def _descriptor(path: Path) -> int | None:
    """The open descriptor that the path stands for, though it may lead on to an ordinary file."""
    if named := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path.as_posix()):
        return int(named[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            ours = os.fstat(descriptor)
            # Windows gives no number to a pipe or a console.
            if ours.st_ino and os.path.samestat(path.stat(), ours):
                return descriptor
    return None


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def require_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if (descriptor := _descriptor(path)) is not None:
            os.fstat(descriptor)
        elif not _is_device(path):
            path.resolve().parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise _refusal(path, error) from None


def write_whole(path: Path, text: str) -> None:
    require_writable(path)
    data = text.encode()
    try:
        if (descriptor := _descriptor(path)) is not None:
            # Opening it anew would empty a log that the shell has opened to append to.
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            with open(descriptor, "wb", closefd=False) as file:
                file.write(data)
        elif _is_device(path):
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise _refusal(path, error) from None


def _replace(path: Path, data: bytes) -> None:
    old = path.stat() if path.exists() else None
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        # Created with the old mode, so that a private report is at no time readable.
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
        if old:
            with suppress(AttributeError, OSError):
                os.chown(partial, old.st_uid, old.st_gid)
            partial.chmod(mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
