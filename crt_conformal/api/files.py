"""Output files: checked before any work is done, and written whole or not at all."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from crt_conformal.data.errors import InputError, quote

_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another place",
    errno.EDQUOT: "Free some space, or choose another place",
    errno.ENOENT: "Make the folder first, or choose another",
    errno.ELOOP: "Its links lead round in a loop: remove them, or choose another name",
}
_ACCESS_LIST = "system.posix_acl_access"


def write_whole(path: Path, content: bytes) -> None:
    """The new file takes the old one's place only once all of it is on the disk."""
    with _explained(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        target = _behind_links(path)
        with _draft_beside(target) as draft:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def check_output(flag: str, path: Path, taken: Mapping[str, Path]) -> None:
    """Refuses a path that cannot be written, or is one of the `taken` files under any of its names.

    `flag` and the keys of `taken` say what each file is for. Only a saved analysis may be saved over.
    """
    with _explained(path):
        if _is_stream(path):
            return
        for use, other in taken.items():
            resaves = flag == "save" and use in ("file", "settings") and other.suffix.lower() == ".crtc"
            if not resaves and _is_same(path, other):
                raise InputError(f"{quote(path)} would overwrite {quote(other)}. Choose another name.")
        with _draft_beside(_behind_links(path)):
            pass


def _behind_links(path: Path) -> Path:
    """The file that a path leads to. `Path.resolve` treats a loop differently in each version of Python."""
    with suppress(FileNotFoundError):
        path.stat()
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device, which has no old content to lose."""
    return path.exists() and not (path.is_file() or path.is_dir())


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    one, other = os.path.realpath(first), os.path.realpath(second)
    if sys.platform in ("darwin", "win32"):
        return one.casefold() == other.casefold()
    return one == other


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """An empty file that the same people can read as the target.

    Replacing a file asks only for the folder's consent, so the file's own is checked here.
    """
    exists = target.exists()
    if target.is_dir() or (exists and not os.access(target, os.W_OK)):
        code = errno.EISDIR if target.is_dir() else errno.EACCES
        raise OSError(code, os.strerror(code))
    draft = target.with_name(f".crt-conformal-{secrets.token_hex(6)}.part")
    draft.touch(0o600 if exists else 0o666, exist_ok=False)
    try:
        if exists:
            _copy_access(target, draft)
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(old: Path, new: Path) -> None:
    before = old.stat()
    if hasattr(os, "chown"):
        _copy_group(before, new)
        with suppress(OSError):  # only an administrator may give a file away
            os.chown(new, before.st_uid, -1)
    if hasattr(os, "getxattr"):
        with suppress(OSError):  # the folder may have handed a list down
            os.removexattr(new, _ACCESS_LIST)
        with suppress(OSError):  # most files have none
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    new.chmod(stat.S_IMODE(before.st_mode))


def _copy_group(before: os.stat_result, new: Path) -> None:
    if new.stat().st_gid == before.st_gid:
        return
    try:
        os.chown(new, -1, before.st_gid)
    except OSError as error:
        group_matters = (before.st_mode & stat.S_IRWXG) >> 3 != before.st_mode & stat.S_IRWXO
        if group_matters:
            reason = "it belongs to a group that you are not in, so other people could read a new copy"
            raise OSError(errno.EPERM, reason) from error


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        sentences = [f"Cannot write {quote(path)}: {error.strerror}."]
        if os.path.isfile(path):  # noqa: PTH113 - this one never raises
            sentences.append("The old file is unchanged.")
        sentences.append(_REMEDIES.get(error.errno or 0, "Choose another name or folder") + ".")
        raise InputError(" ".join(sentences)) from error
