"""The one way to compile a kernel: safe fast-math, and a disk cache that cannot go stale."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba.core.compiler import Compiler

from kinsim.compiled import kernel_cache, linking, outlining, threads, turns
from kinsim.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fast-math would let the compiler assume that no value is NaN, and drop the tests for it.
SAFE_FASTMATH = frozenset({"contract", "reassoc", "arcp", "nsz"})

# Threads that spin between kernels make runs that share their cores up to ten times slower.
# They spin only for about 0.1 ms, which spares them a sleep between the kernels of short steps.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ["OMP_WAIT_POLICY"] = "passive"
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile with numba on first call. `options` go to `numba.njit`.

    With `parallel=True`, threads share its `prange` loops, and nothing else (see `outlining`).
    """
    if function is None:
        return lambda function: kernel(function, **options)
    options = {"fastmath": set(SAFE_FASTMATH), "error_model": "numpy", "nogil": True} | options
    options["no_cfunc_wrapper"] = True
    fingerprint = _fingerprint(function)
    pipeline = options.get("pipeline_class", Compiler)
    root = None if pipeline is linking.LinkedOnly else cache_root()
    if options.pop("parallel", False):
        compile_loop = inner_kernel(owns_arrays=True, **options)
        options["pipeline_class"] = outlining.pipeline(pipeline, compile_loop)
    # numba fixes a function's cache folder when it is decorated.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, f"{root}/{fingerprint}"
    try:
        compiled = numba.njit(cache=root is not None, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if root is not None and not numba.config.DISABLE_JIT:
        kernel_cache.take_over(compiled, function.__module__)
        compiled.compile = turns.in_turn(fingerprint + function.__name__, compiled.compile)
    with suppress(AttributeError):  # private to numba, and only a check and a short cut
        compiled._compiler.compile = _refusing_uncounted_arrays(compiled._compiler.compile)
    if not numba.config.DISABLE_JIT:
        compiled.compile = threads.started_before(compiled.compile)
    compiled.source_fingerprint = fingerprint
    return compiled


@overload
def inner_kernel(function: Function, /) -> Function: ...
@overload
def inner_kernel(*, owns_arrays: bool = ..., **options: Any) -> Callable[[Function], Function]: ...
def inner_kernel(function: Any = None, /, *, owns_arrays: bool = False, **options: Any) -> Any:
    """A kernel that only kernels call, and that is compiled and cached as part of them.

    Without `owns_arrays` it counts no references, and may neither make nor return an array.
    """
    options |= {"no_cpython_wrapper": True, "pipeline_class": linking.LinkedOnly}
    options["_nrt"] = owns_arrays
    return kernel(function, **options)


def _refusing_uncounted_arrays(compile_kernel: Callable[..., Any]) -> Callable[..., Any]:
    """numba lets such a kernel return a view, whose caller then frees memory that is in use."""

    def checked(*args: Any, **named: Any) -> Any:
        with linking.built_ins_linked_only():
            result = _with_room_for_frames(compile_kernel, *args, **named)
        with suppress(AttributeError):
            context, name = result.target_context, result.fndesc.qualname
            returned = result.signature.return_type
            if (
                not context.enable_nrt
                and context.data_model_manager[returned].contains_nrt_meminfo()
            ):
                raise TypeError(f"{name} returns an array: give it owns_arrays=True")
        return result

    return checked


def _with_room_for_frames(function: Callable[..., Any], *args: Any, **named: Any) -> Any:
    """CPython keeps its frames in small blocks, and frees a block as soon as it is empty.

    A compiler's deep calls cross their edges all the time, which costs 7% of its time. A frame
    of just over half a megabyte gets a block of a whole one, whose rest then serves those calls.
    """
    return function(*args, **named)


_with_room_for_frames.__code__ = _with_room_for_frames.__code__.replace(co_stacksize=2**16)


def _fingerprint(function: Callable[..., Any]) -> str:
    """Hash the function's file and what it imports, which numba alone would not watch."""
    sources = [function.__code__.co_filename, __file__]
    sources += [str(module.__file__) for module in (kernel_cache, linking, outlining, threads)]
    parts = [*map(kernel_cache.file_hash, sources)]
    parts += sorted(kernel_cache.dependencies(function.__globals__, set()))
    parts += [__version__, numba.__version__, np.__version__, str(numba.config.BOUNDSCHECK)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]


@functools.cache
def cache_root() -> Path | None:
    """The first folder that is writable. With none, kernels compile anew in each process."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that another user planted is not to be trusted.
            if folder.stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


def _cache_candidates() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "kinsim")
    if os.environ.get("HOME"):
        yield Path(os.environ["HOME"], ".cache", "kinsim")
    yield Path(os.environ.get("TMPDIR") or "/tmp", f"kinsim-{os.getuid()}")
