"""Whether a fit can have the memory that it needs."""

import os
from collections.abc import Iterator
from pathlib import Path

from lvggm.errors import InputError

_PROCESS = Path("/proc/self")
_CGROUPS = Path("/sys/fs/cgroup")
# Below this, a process that has loaded its libraries has the room.
_NEGLIGIBLE = 50e6
# The peak of a fit, in p x p matrices and in copies of the table; and of a wide one, which holds
# no such matrix, in numbers for each variable and in copies.
_MATRICES_HELD, _TABLES_HELD, _WIDE_NUMBERS, _WIDE_TABLES = 8, 2, 5000, 10


def check_memory(n_rows: int, n_variables: int) -> None:
    """With 0 rows, for a step that holds whole matrices however wide the table is."""
    held = _MATRICES_HELD * n_variables + _TABLES_HELD * n_rows
    if 0 < n_rows <= n_variables:
        held = min(held, _WIDE_NUMBERS + _WIDE_TABLES * n_rows)
    if (need := 8.0 * n_variables * held) < _NEGLIGIBLE:
        return
    room, limit = min(_rooms(), default=(need, ""))
    if need > room:
        raise InputError(
            f"A fit of {n_variables:,} variables needs about {need / 1e9:.2g} GB of memory, but "
            f"{limit} leaves {max(room, 0) / 1e9:.2g} GB. Choose fewer columns, such as the most "
            "variable ones, or run it with more memory."
        )


def _rooms() -> Iterator[tuple[float, str]]:
    """The bytes that each limit leaves this process."""
    try:
        import resource

        page, pages = os.sysconf("SC_PAGE_SIZE"), os.sysconf("SC_PHYS_PAGES")
    except (ImportError, ValueError, OSError):  # Windows sets no such limits, and pages instead.
        return
    sizes = [int(size) * page for size in _read(_PROCESS / "statm").split()] or [0] * 7
    mapped, resident, data = sizes[0], sizes[1], sizes[5]
    yield page * pages - resident, "this machine"
    for kind, held, name in (
        (resource.RLIMIT_AS, mapped, "the address-space limit (ulimit -v)"),
        (resource.RLIMIT_DATA, data, "the data limit (ulimit -d)"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - held, name
    for file in _cgroup_files():
        if (text := _read(file).strip()).isdigit():
            yield int(text) - resident, "the limit of the job or container"


def _cgroup_files() -> Iterator[Path]:
    """The memory limits of this process's control group and those above it, versions 2 and 1."""
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield _CGROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def _read(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""
