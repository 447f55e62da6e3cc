"""Locks and rewrites a file that several users keep, so that none of them is shut out afterwards."""

from __future__ import annotations

import glob
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pdta.files import PARTIAL

POLL_SECONDS = 0.05
ACCESS_LIST = "system.posix_acl_access"


@contextmanager
def locked(target: Path, seconds: float) -> Iterator[None]:
    """Raises Timeout if another process holds the lock for that long."""
    path = target.with_name(f".{target.name}.lock")
    if sys.platform == "win32":
        with FileLock(path, timeout=seconds):
            yield
        return
    import fcntl

    # filelock opens its file for writing, which fails on one that another user made.
    descriptor, end = _open_lock(path), time.monotonic() + seconds
    try:
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            if time.monotonic() > end:
                raise Timeout(str(path))
            time.sleep(POLL_SECONDS)
        yield
    finally:
        os.close(descriptor)


def _open_lock(path: Path) -> int:
    with suppress(FileExistsError):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        with suppress(OSError):  # some network drives have no modes
            os.fchmod(descriptor, 0o666)  # it stays empty, and the folder decides who may reach it
        return descriptor
    try:
        return os.open(path, os.O_RDWR | os.O_NOFOLLOW)
    except PermissionError:
        time.sleep(POLL_SECONDS)  # its maker may be about to set the mode
        return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)


def rewrite(target: Path, content: bytes) -> None:
    """Replaces the file in one step. Where that would change who may use it, writes into the file itself."""
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(0, "", str(target))
    for stale in target.parent.glob(f".{glob.escape(target.name)}.*{PARTIAL}"):  # of a record that was killed
        with suppress(PermissionError):
            stale.unlink()
    partial = target.with_name(f".{target.name}.{os.getpid()}{PARTIAL}")
    try:
        _write(partial, "wb", content)
        if target.exists():
            _copy_access(target, partial)
        else:
            _share_like_folder(partial)
        partial.replace(target)
    except PermissionError:
        if not target.exists() or sys.platform == "win32":
            raise
        _write_in_place(target, content)
    finally:
        partial.unlink(missing_ok=True)


def _write(path: Path, mode: str, content: bytes) -> None:
    with path.open(mode) as file:
        file.write(content)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())


def _write_in_place(target: Path, content: bytes) -> None:
    old = target.read_bytes()
    try:
        _write(target, "r+b", content)
    except OSError:  # a full disk still has room for what was there
        _write(target, "r+b", old)
        raise


def _copy_access(target: Path, partial: Path) -> None:
    """Raises PermissionError if the new file could not serve everyone whom the old one does."""
    old, new = target.stat(), partial.stat()
    if old.st_gid != new.st_gid:
        os.chown(partial, -1, old.st_gid)
    has_list = hasattr(os, "listxattr") and ACCESS_LIST in _attributes(target)
    if has_list:
        os.setxattr(partial, ACCESS_LIST, os.getxattr(target, ACCESS_LIST))
    partial.chmod(stat.S_IMODE(old.st_mode))
    if old.st_uid != new.st_uid:
        try:
            os.chown(partial, old.st_uid, -1)
        except PermissionError:
            # The former owner will come in through the group, if the group may write.
            if has_list or not old.st_mode & stat.S_IWGRP:
                raise


def _attributes(path: Path) -> list[str]:
    try:
        return os.listxattr(path)
    except OSError:
        return []


def _share_like_folder(path: Path) -> None:
    """Whoever may write in the folder could replace a new table anyway, so may add to it."""
    if sys.platform == "win32":
        return
    folder, mode = path.parent.stat(), stat.S_IMODE(path.stat().st_mode)
    with suppress(PermissionError):
        if folder.st_mode & stat.S_IWOTH and not folder.st_mode & stat.S_ISVTX:
            path.chmod(mode | 0o066)
        elif folder.st_mode & stat.S_IWGRP:
            os.chown(path, -1, folder.st_gid)
            path.chmod(mode | 0o060)
