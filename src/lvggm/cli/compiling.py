"""Compiling, in one wait and on several cores, every kernel that some table would need."""

import gc
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from lvggm.kernels.jit import awaits_cache

# Slowest first, so that the processes end together. Only `solve` uses `kernels.tpi`.
_KERNELS = "polychoric cholesky products stepwise quasi_newton working_set modularity information"
MODULES = [
    *(f"lvggm.kernels.{name}" for name in _KERNELS.split()),
    "lvggm.io.read.formats.plain_rows",
    *(f"lvggm.kernels.{name}" for name in ("pair_rotation", "threshold", "preconditioner")),
]
_MOST_PROCESSES = 4  # With more, the slowest module alone decides.


def _missing(module: str) -> list[Any]:
    return list(filter(awaits_cache, vars(import_module(module)).values()))


def _compile_unclaimed(claims: str, modules: Sequence[str]) -> None:
    for module in modules:
        with suppress(FileExistsError):
            Path(claims, module).mkdir()
            for kernel in _missing(module):
                kernel.compile(kernel.declared)


def compile_ahead(n_jobs: int, announce: Callable[[], None]) -> None:
    """Fill the cache. What this leaves out, as on one core, is compiled on its first call."""
    if not (modules := list(filter(_missing, MODULES))):
        return
    from joblib import cpu_count

    count = min(cpu_count(), _MOST_PROCESSES, n_jobs if n_jobs > 0 else _MOST_PROCESSES)
    if count < 2:
        return
    announce()
    with suppress(OSError), ExitStack() as stack:
        claims = stack.enter_context(tempfile.TemporaryDirectory(prefix="lvggm-"))
        command = [sys.executable, "-P", "-m", __name__, claims, *modules]
        same_package = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        helpers = []
        for _ in range(min(count, len(modules))):
            helpers.append(subprocess.Popen(command, env=same_package, **quiet))
            stack.callback(helpers[-1].wait)
            stack.callback(helpers[-1].kill)
        # This process only waits, since LLVM's callbacks would swallow an interrupt.
        for helper in helpers:
            helper.wait()


if __name__ == "__main__":
    gc.disable()
    _compile_unclaimed(sys.argv[1], sys.argv[2:])
    os._exit(0)  # The command is waiting, and there is nothing to flush.
