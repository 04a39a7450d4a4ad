"""Output files: checked before any work is done, and written whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from crt_conformal.data.errors import InputError, quote

_INPUTS, _OUTPUTS = ("file", "new", "settings", "catalogue", "join"), ("journal", "out", "save", "plot")
_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another place",
    errno.EDQUOT: "Free some space, or choose another place",
    errno.ENOENT: "Make the folder first, or choose another",
}


def write_whole(path: Path, content: bytes) -> None:
    """The new file takes the old one's place only once all of it is on the disk."""
    with _explained(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        target = path.resolve()
        with _draft_beside(target) as draft:
            if target.exists():  # before the content, which may be as private as the old file
                shutil.copymode(target, draft)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def check_outputs(options: Namespace) -> None:
    """No output may be an input, or another output, under any of its names. Each must be writable."""
    taken = {name: path for name in _INPUTS if (path := getattr(options, name, None))}
    for name in _OUTPUTS:
        if (path := getattr(options, name, None)) is None or _is_stream(path):
            continue
        for other, earlier in taken.items():
            resaves = name == "save" and other in ("file", "settings") and earlier.suffix.lower() == ".crtc"
            if not resaves and _is_same(path, earlier):
                raise InputError(f"--{name} would overwrite {quote(earlier)}. Choose another name.")
        taken[name] = path
        with _explained(path), _draft_beside(path.resolve()):
            pass


def _is_stream(path: Path) -> bool:
    """Such as a pipe or a device, which has no old content to lose."""
    return path.exists() and not (path.is_file() or path.is_dir())


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    names = [str(each.resolve()) for each in (first, second)]
    return len(set(map(str.casefold, names) if sys.platform in ("darwin", "win32") else names)) == 1


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """Replacing a file asks only for the folder's consent, so the file's own is checked here."""
    if target.is_dir() or (target.exists() and not os.access(target, os.W_OK)):
        code = errno.EISDIR if target.is_dir() else errno.EACCES
        raise OSError(code, os.strerror(code))
    draft = target.with_name(f".crt-conformal-{secrets.token_hex(6)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        kept = " The old file is unchanged." * os.path.isfile(path)  # noqa: PTH113 - this one never raises
        remedy = _REMEDIES.get(error.errno or 0, "Choose another name or folder")
        raise InputError(f"Cannot write {quote(path)}: {error.strerror}.{kept} {remedy}.") from error
