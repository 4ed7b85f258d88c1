"""Replacing a run's files in the output folder together or not at all, and no one else's.

A run writes into a hidden scratch folder: its own files in `new`, and in `old` the earlier run's
while the two change places. Runs take turns, by a lock on the output folder, so any other scratch
folder of this machine's that a run finds there was left by a dead one.
"""

import os
import platform
import shutil
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lvggm.data.checks import quoted
from lvggm.errors import InputError
from lvggm.io.write.provenance import (
    DEMO_TABLE,
    SUMMARY,
    files_under,
    record_checksums,
    untouched_files,
)

_PREFIX = ".lvggm-"
_LONGEST_WRITE_SECONDS = 24 * 3600  # Where there are no locks, age tells that a run is dead.


def check_folder(
    folder: Path, source: str, files: Iterable[str], *, overwrite: bool = False
) -> None:
    """Fail before a long fit, not after it. `files` are the paths that the run may write."""
    with _locked(folder):
        _check_targets(folder, source, list(files), _earlier_files(folder), overwrite)


@contextmanager
def staged(folder: Path, source: str = "", overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch folder whose files, a summary among them, replace the earlier run's."""
    folder.mkdir(parents=True, exist_ok=True)
    machine = f"@{platform.node()}"  # On NFS, a folder's lock binds only one machine.
    # Not from mkdtemp: on Windows its files stay private to the user after they are moved.
    scratch = folder / f"{_PREFIX}{uuid.uuid4().hex[:8]}{machine}"
    with _locked(folder) as alone:
        try:
            (scratch / "new").mkdir(parents=True)
            yield scratch / "new"
            _exchange(folder, scratch, source, overwrite)
        finally:
            if not files_under(scratch / "old"):  # Never discard what was not put back.
                shutil.rmtree(scratch, ignore_errors=True)
        for other in _scratch_folders(folder):
            with suppress(OSError):  # The results are in place; the next run tries again.
                dead = alone and other.name.endswith(machine)
                if dead or time.time() - other.stat().st_mtime > _LONGEST_WRITE_SECONDS:
                    _clear(other)


def _check_targets(
    folder: Path, source: str, files: list[str], earlier: set[str], overwrite: bool
) -> None:
    for parent in sorted({folder, *((folder / name).parent for name in files)}):
        existing = next(path for path in (parent, *parent.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"--out needs a folder, but {existing} is a file.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"Cannot write to {existing}.")
    for target in (folder / name for name in files):
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder.")
        if _is_input(target, source):
            raise InputError(f"The results would replace the input {source}. Choose another --out.")
    foreign = [name for name in files if name not in earlier and os.path.lexists(folder / name)]
    if foreign and not overwrite:
        raise InputError(
            f"The results would replace {quoted(foreign)} in {folder}, which lvggm did not write "
            "or which changed since. Choose another --out, or pass --overwrite."
        )


def _is_input(path: Path, source: str) -> bool:
    return path.exists() and os.path.exists(source) and path.samefile(source)


def _earlier_files(folder: Path) -> set[str]:
    """A run that was killed between two moves left both summaries in its scratch folder."""
    hidden = [scratch / part for scratch in _scratch_folders(folder) for part in ("new", "old")]
    return untouched_files(folder, (place / SUMMARY for place in (folder, *hidden)))


def _exchange(folder: Path, scratch: Path, source: str, overwrite: bool) -> None:
    new, old = scratch / "new", scratch / "old"
    written, earlier = files_under(new), _earlier_files(folder)
    _check_targets(folder, source, written, earlier, overwrite)  # The fit may have taken hours.
    inputs = {
        name: folder / name
        for name in earlier.difference(written)
        if name == DEMO_TABLE or _is_input(folder / name, source)
    }
    record_checksums(new, inputs)
    leaving = [name for name in {*written, *earlier} - {*inputs} if os.path.lexists(folder / name)]
    # All out, then all in: even a kill between two moves cannot mix two runs. The summary leaves
    # first and arrives last, so that its presence marks a complete run.
    leaving.sort(key=lambda name: (name != SUMMARY, name))
    written.sort(key=lambda name: name == SUMMARY)
    try:
        _move_all(
            [(folder / name, old / name) for name in leaving]
            + [(new / name, folder / name) for name in written]
        )
    finally:
        _remove_empty_subfolders(folder, leaving + written)
    shutil.rmtree(old, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise


def _remove_empty_subfolders(folder: Path, files: list[str]) -> None:
    subfolders = {parent for name in files for parent in Path(name).parents[:-1]}
    for subfolder in sorted(subfolders, reverse=True):
        with suppress(OSError):
            (folder / subfolder).rmdir()


def _scratch_folders(folder: Path) -> list[Path]:
    found = []
    for path in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # Not a folder, another user's, or removed meanwhile.
            # Earlier releases kept a lock there.
            if not path.is_symlink() and set(os.listdir(path)) <= {"new", "old", "lock"}:
                found.append(path)
    return found


def _clear(scratch: Path) -> None:
    """Remove a dead run's scratch folder, and bring any file of the user's in it to light."""
    old = scratch / "old"
    if set(files_under(old)) - untouched_files(old, [old / SUMMARY]):
        old.rename(scratch.with_name(f"recovered-{scratch.name.removeprefix(_PREFIX)}"))
    shutil.rmtree(scratch)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Hold a lock that ends with the process. Yields False where the system has none to give."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                held = True
        yield held
