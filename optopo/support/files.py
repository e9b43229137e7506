"""Atomic writes: a reader, or a crash, finds the old file or the new one, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from optopo.errors import InputError

StrPath = str | os.PathLike[str]


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces ``path`` on success."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)  # a pipe or a device must not be replaced
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        with _draft(target.parent, target.suffix) as draft:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error


@contextmanager
def _draft(folder: Path, suffix: str = "") -> Iterator[Path]:
    draft = folder / f".draft-{secrets.token_hex(6)}{suffix}"
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: StrPath, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def require_writable(path: StrPath) -> None:
    """Fail now, rather than after a long run, if ``path`` cannot be written."""
    target = Path(path).absolute()
    if target.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    if target.exists() and not target.is_file():
        return
    folder = next(parent for parent in target.parents if parent.exists())
    try:
        with _draft(folder) as draft:
            draft.touch()  # on Windows, os.access allows any folder
    except OSError as error:
        raise InputError(f"{path}: cannot write in {folder}: {error.strerror or error}") from None
