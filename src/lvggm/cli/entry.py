"""Starting the command, and ending it with one line and a status whatever goes wrong."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lvggm.cli.arguments import parser
from lvggm.errors import InputError


@contextmanager
def _terminate_like_interrupt() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that workers and scratch files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(arguments: argparse.Namespace, own_process: bool) -> None:
    # Modules last as long as the process, so searching them for garbage only costs time.
    if own_process:
        gc.disable()
        atexit.register(gc.freeze)
    from lvggm.cli.commands import run  # Heavy, so only after parsing.

    if own_process:
        gc.freeze()
        gc.enable()
    run(arguments, own_process)


def _fail(message: str, code: int = 1) -> int:
    print(f"lvggm: error: {message}", file=sys.stderr)
    return code


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names that the locale cannot print.
    try:
        with _terminate_like_interrupt():
            _run(arguments, own_process=argv is None)
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    except BrokenPipeError:  # The summary's reader left; the results are already written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("LVGGM_TRACEBACK"):
            raise
        if isinstance(error, InputError | OSError):
            return _fail(str(error))
        if isinstance(error, MemoryError):
            return _fail("Out of memory. Choose fewer columns or rows.")
        return _fail(f"Unexpected {error!r}. LVGGM_TRACEBACK=1 shows where it arose.")
    return 0
