"""One job at a time in a run's directory.

A job locks a file, writes its name in it, and keeps touching it. The lock dies with the job, but many
cluster file systems have no locks, or only within a node. There the touching shows who is alive.
"""

import contextlib
import errno
import fcntl
import json
import os
import socket
import threading
import time
from pathlib import Path
from typing import Any

from ringmpi.errors import InputError

NAME = "ringmpi.lock"
_HEARTBEAT_SECONDS = 2.0
_SILENCE_SECONDS = 30.0  # after which a job on another node counts as dead
_LOCK_PATIENCE_SECONDS = 2.0  # for a reader's glance, or a killed job's last moments
_POLL_SECONDS = 0.05


class Claim:
    """The right to write a directory. Raises `InputError` if a living job has it."""

    def __init__(self, directory: Path) -> None:
        self._path = directory / NAME
        self._holder = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "job": os.environ.get("SLURM_JOB_ID"),
            "token": os.urandom(8).hex(),
        }
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._take()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def confirm(self) -> None:
        """Before each write: a job that was suspended for long may have been taken for dead."""
        if (holder := _look(self._path)[0]) != self._holder:
            raise OSError(errno.EBUSY, f"{_describe(holder)} has taken over", str(self._path.parent))

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        with contextlib.suppress(OSError):
            self.confirm()
            os.ftruncate(self._descriptor, 0)  # deleting it would let two jobs lock two different files
        os.close(self._descriptor)

    def _take(self) -> None:
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while (locked := _lock(self._descriptor, fcntl.LOCK_EX)) is False and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        holder = _look(self._path)[0]
        if locked is False or (holder and not _known_dead(holder, locked) and self._hears_heartbeat()):
            raise InputError(f"{self._path.parent} is being written by {_describe(holder)}")
        os.ftruncate(self._descriptor, 0)
        os.pwrite(self._descriptor, json.dumps(self._holder).encode(), 0)
        os.fsync(self._descriptor)

    def _hears_heartbeat(self) -> bool:
        """Watch for a change, which needs no agreement between the nodes' clocks."""
        first, deadline = _look(self._path), time.monotonic() + _SILENCE_SECONDS
        while first[0] and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if (latest := _look(self._path)) != first:
                return bool(latest[0])
        return False

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self._descriptor)


def is_held(directory: Path) -> bool:
    """Whether a job seems to be writing the directory, judged at once."""
    try:
        with open(directory / NAME, "rb") as stream:
            locked = _lock(stream.fileno(), fcntl.LOCK_SH)
    except OSError:
        return False
    if locked is False:
        return True
    holder, touched = _look(directory / NAME)
    return bool(holder) and not _known_dead(holder, locked) and time.time() - touched < _SILENCE_SECONDS


def _lock(descriptor: int, kind: int) -> bool | None:
    """Whether the lock was had; None if the file system has no locks."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True


def _look(path: Path) -> tuple[dict[str, Any], float]:
    """Who holds the claim, and when they last touched it. Opening the file anew bypasses NFS's cache."""
    try:
        with open(path, "rb") as stream:
            return dict(json.load(stream)), os.fstat(stream.fileno()).st_mtime
    except (FileNotFoundError, ValueError, TypeError):
        return {}, 0.0


def _known_dead(holder: dict[str, Any], locked: bool | None) -> bool:
    """A free lock proves it for a job on this node."""
    return bool(locked) and holder.get("host") == socket.gethostname()


def _describe(holder: dict[str, Any]) -> str:
    if not holder:
        return "another job"
    job = f", SLURM job {holder['job']}" if holder.get("job") else ""
    return f"another job (process {holder.get('pid')} on {holder.get('host')}{job})"
