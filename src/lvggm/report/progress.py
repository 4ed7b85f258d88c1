"""Telling the user on stderr what is going on."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lvggm.report.words import plain

_STEP = re.compile(r"(\d[\d,]*) of (\d[\d,]*)")
_BAR_WIDTH = 20
_QUIET_SECONDS = 2  # A short run needs no clock.


def progress_line(message: str, seconds: float, width: int) -> str:
    """The message, with a bar if it holds "K of N", and the time so far. Those two stay whole."""
    tail = ""
    if step := _STEP.search(message):
        done, total = (int(count.replace(",", "")) for count in step.groups())
        filled = _BAR_WIDTH * min(done, total) // max(1, total)
        tail = f" [{'#' * filled:-<{_BAR_WIDTH}}]" if width >= 3 * _BAR_WIDTH else ""
    if seconds >= _QUIET_SECONDS:
        tail += f" {int(seconds // 60)}:{int(seconds % 60):02}"
    return (plain(message)[: max(0, width - len(tail))] + tail)[:width]


class Status:
    """One line that is rewritten in place, on a terminal only."""

    def __init__(self, quiet: bool, n_steps: int = 0) -> None:
        self._step, self._n_steps = 0, n_steps
        self._quiet = quiet
        self._live = not quiet and sys.stderr.isatty()
        self._started = time.monotonic()
        self._message = self._shown = ""

    def step(self, message: str) -> None:
        """Begin the next of the run's steps. Later messages carry its number too."""
        self._step += 1
        self(message)

    def __call__(self, message: str) -> None:
        """Show the stage that the work is in. An empty message clears the line."""
        if self._live:
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            place = f"Step {self._step}/{self._n_steps}: " if self._step else ""
            seconds = time.monotonic() - self._started
            line = message and progress_line(place + message, seconds, width - 1)
            print(f"\r{' ' * len(self._shown)}\r{line}", end="", file=sys.stderr, flush=True)
            self._message, self._shown = message, line

    def say(self, message: str) -> None:
        """Print a line that stays."""
        if not self._quiet:
            stage = self._message
            self("")
            print(message, file=sys.stderr, flush=True)
            self(stage)


@contextmanager
def announce_compilation(status: Status) -> Iterator[Callable[[], None]]:
    """Explain the wait, once, if Numba finds no cached kernel or the yielded function is called."""
    from numba.core import event

    class Announcer(event.Listener):
        told = False

        def on_start(self, _: Any = None) -> None:
            if not self.told:
                self.told = True
                status.say("Compiling numerical kernels. Later runs reuse them and start sooner.")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", announcer := Announcer()):
        yield announcer.on_start
