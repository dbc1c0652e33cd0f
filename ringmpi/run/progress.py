"""What a run tells its user: a bar on a terminal, plain lines in a log."""

import contextlib
import datetime
import math
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun")
_BAR_SECONDS = 0.2
_LINE_SECONDS = (5.0, 600.0)  # the least and the most time between lines
_LINE_FRACTION = 0.05


class Progress:
    """Silent unless `shown`, which is for rank 0."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._terminal = shown and _on_terminal()
        self._bar: Any = None
        self._first = self._last = (math.nan, 0.0)  # a clock reading and the fraction done then

    def say(self, line: str) -> None:
        if self._shown:
            with _never_fatal():
                if self._bar is not None:
                    self._bar.clear()
                print(line, flush=True)

    def due(self, fraction: float) -> bool:
        if not fraction:
            return False
        if math.isnan(self._first[0]):  # the time left is judged from here on, with the compiling done
            self._first = self._last = (time.monotonic(), fraction)
        seconds, advance = time.monotonic() - self._last[0], fraction - self._last[1]
        if self._terminal:
            return seconds > _BAR_SECONDS
        return self._shown and seconds > _LINE_SECONDS[advance < _LINE_FRACTION]

    def show(self, fraction: float, state: str) -> None:
        self._last = now, _ = time.monotonic(), fraction
        if done := fraction - self._first[1]:
            state += f", {duration((now - self._first[0]) * (1 - fraction) / done)} left"
        if not self._terminal:
            return self.say(f"{fraction:4.0%}  {state}")
        with _never_fatal():
            if self._bar is None:
                from tqdm import tqdm

                layout = "{percentage:3.0f}% |{bar}| {desc}"
                width = None if sys.stdout.isatty() and os.get_terminal_size().columns else 79
                self._bar = tqdm(total=1.0, file=sys.stdout, bar_format=layout, ncols=width, leave=False)
            self._bar.n = fraction
            self._bar.set_description_str(state)

    def close(self) -> None:
        if self._bar is not None:
            with _never_fatal():
                self._bar.close()
            self._bar = None


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(datetime.timedelta(seconds=round(min(seconds, 1e12))))


@contextlib.contextmanager
def _never_fatal() -> Iterator[None]:
    """A closed pipe or a full log disk must not cost the run."""
    try:
        yield
    except OSError:
        with contextlib.suppress(OSError):  # or Python fails again when it flushes at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _on_terminal() -> bool:
    """Whatever their own output is, MPICH's launcher gives ranks a pipe and Open MPI's a terminal."""
    with contextlib.suppress(OSError, ValueError):
        process = Path("/proc", str(os.getppid()))
        for _ in range(2):  # a proxy may stand between the launcher and the rank
            if (process / "comm").read_text().startswith(_LAUNCHERS):
                return os.readlink(process / "fd/1").startswith(("/dev/pts/", "/dev/tty"))
            process = Path("/proc", (process / "stat").read_text().rpartition(")")[2].split()[1])
    return sys.stdout is not None and sys.stdout.isatty()
