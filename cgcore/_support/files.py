"""Writing files so that a failure loses nothing."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from cgcore.errors import InputError


@contextlib.contextmanager
def _scratch_beside(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """The real target behind any link, and an empty scratch file in its folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path is needed, not {path!r:.40}")
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        scratch = target.with_name(f".cgcore-{secrets.token_hex(6)}.tmp")
        scratch.touch(exist_ok=False)
        try:
            yield target, scratch
        finally:
            scratch.unlink(missing_ok=True)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless a file can be written at this path."""
    with _scratch_beside(path):
        pass


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the path and then rename, so that a failure leaves the old file as it was."""
    with _scratch_beside(path) as (target, scratch):
        with scratch.open("wb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
