"""Output is written whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tscopf.interfaces.errors import InputError, Place


def write_whole(path: Path, content: str | bytes, inputs: Iterable[Path] = ()) -> None:
    """Write a file, text as UTF-8, making its folder where needed."""
    place = Place(str(path))
    if is_one_of(path, inputs):
        raise InputError("this is an input, and is not written over; choose another name", place)
    # Resolved, so that writing to a link changes the file and keeps the link.
    target = Path(os.path.realpath(path))
    draft = target.parent / f".tscopf-{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError("this is a folder or a device, not a file to write", place)
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"the file cannot be written: {error.strerror}", place) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def is_one_of(path: Path, others: Iterable[Path]) -> bool:
    return any(_same_file(path, other) for other in others)


def _same_file(one: Path, other: Path) -> bool:
    try:
        return Path(os.path.realpath(one)).samefile(other)
    except OSError:
        return False
