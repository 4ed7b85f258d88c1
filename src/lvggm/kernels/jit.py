"""The decorators that every kernel uses.

Numba's cache misses an edit to a callee in another file, so a kernel calls only kernels of its
own file.
"""

import os
import stat
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.runtime import rtsys
from numba.np.numpy_support import as_dtype

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums vectorise. Infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_TYPES = {"f": "float64", "i": "int64", "h": "int32", "u": "uint8", "r": "uint8", "b": "boolean"}
# The Numba whose cached kernels are known to load without the compiler's registries.
_CHECKED = (0, 68)


@cache
def _private_scratch() -> str:
    """A cache folder in the temporary directory that only this user can write, or ''."""
    if not hasattr(os, "getuid"):
        return ""
    try:
        folder = Path(tempfile.gettempdir()) / f"lvggm-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return ""
    # The cache holds machine code, so a folder that another user controls is unsafe.
    ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
    return str(folder) if ours and not found.st_mode & 0o077 else ""


def _cached(function: Callable[..., Any]) -> Any:
    """Compile on first call, and cache on disk wherever something is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        pass
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _private_scratch()
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def _type(code: str) -> Any:
    cell = getattr(types, _TYPES[code[0]])
    return types.Array(cell, int(code[1]), "C", readonly=code[0] == "r") if code[1:] else cell


def _converted_call(compiled: Any, *given: Any) -> Any:
    """Call the one signature, through copies of the arrays that have another type or layout."""
    passed, copies = list(given), []
    for at, (value, kind) in enumerate(zip(given, compiled.declared, strict=True)):
        if isinstance(kind, types.Array):
            if value.ndim != kind.ndim:
                raise TypeError(f"Argument {at} of {compiled.__name__} must be an {kind}.")
            fresh = kind.mutable and not value.flags.writeable
            passed[at] = value.astype(as_dtype(kind.dtype), "C", "same_kind", copy=fresh)
            if passed[at] is not value and value.flags.writeable:
                copies.append((value, passed[at]))
    loaded = compiled.overloads.get(compiled.declared)
    result = (loaded.entry_point if loaded else compiled.compile(compiled.declared))(*passed)
    for value, copy in copies:
        if not np.array_equal(value, copy):  # An output. Other threads may be reading an input.
            np.copyto(value, copy, "same_kind")
    return result


def _load(store: Any, signature: Any, context: Any) -> Any:
    """Numba's own loader first imports and registers all that it can compile, which takes 0.4 s."""
    rtsys.initialize(context)
    with store._guard_against_spurious_io_errors():
        return store._load_overload(signature, context)


def kernel(signature: str) -> Callable[[Function], Function]:
    """A function for Python to call, which is compiled for one signature only.

    Each argument has a letter of `_TYPES`, and an array also its dimensions. "r" is read-only.
    """

    def decorate(function: Function) -> Function:
        compiled = _cached(function)
        if compiled is not function:  # It is under NUMBA_DISABLE_JIT.
            compiled.declared = tuple(map(_type, signature.split()))
            # Numba asks this what to call only if no loaded signature matches.
            compiled._compile_for_args = lambda *_: partial(_converted_call, compiled)
            if compiled.stats.cache_path and numba.version_info.short == _CHECKED:
                compiled._cache.load_overload = partial(_load, compiled._cache)
        return cast(Function, compiled)

    return decorate


def inner(function: Function) -> Function:
    """A function that only kernels call. Their cache holds it.

    An integer that starts as a constant is passed as ``i + 0``, or Numba compiles for both.
    """
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for a long function with one caller, which would optimise it a second time."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def awaits_cache(compiled: Any) -> bool:
    """Whether this is a kernel that has a cache, but is not in it yet. Nothing is loaded."""
    try:
        key = compiled._cache._index_key(compiled.declared, compiled.targetctx.codegen())
        return key not in compiled._cache._cache_file._load_index()
    except (AttributeError, OSError):
        return False
