"""What a compiled kernel depends on, and its files on disk."""

import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


def take_over(dispatcher: Any, module: str) -> None:
    """Give a dispatcher's cache our files, and a quicker way to load from them.

    This needs numba's private names. Where they have changed, its own cache stays in charge.
    """
    try:
        from numba.core.runtime import rtsys
        from numba.core.serialize import dumps

        cache = dispatcher._cache
        name = cache._impl.filename_base
        # Above numba's folder for this path, so that two installs of one source share kernels.
        stem = Path(cache.cache_path).parent / f"{module}.{name}"
        their_files, their_load = cache._cache_file, cache.load_overload
        their_save, our_files = cache.save_overload, KernelFiles(stem, dumps)
    except (ImportError, AttributeError, TypeError):
        return

    def load(signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, which takes a third of a short run.
        # Compiled code needs only the runtime, and a compilation imports the rest itself.
        rtsys.initialize(context)
        found = cache._load_overload(signature, context)
        if found is None and Path(cache.cache_path, f"{name}.nbi").exists():
            raise LookupError("an earlier run could save only to numba's own files")
        return found

    def either(
        ours: Callable[..., Any], theirs: Callable[..., Any], *args: Any, **named: Any
    ) -> Any:
        if cache._cache_file is our_files:
            try:
                return ours(*args, **named)
            except Exception:  # a changed interface may fail in any way
                cache._cache_file = their_files
        return theirs(*args, **named)

    with suppress(AttributeError):
        cache.load_overload = functools.partial(either, load, their_load)
        cache.save_overload = functools.partial(either, their_save, their_save)
        cache._cache_file = our_files


class KernelFiles:
    """One checksummed file a signature. numba's shared index can mix up two writers' kernels."""

    def __init__(self, stem: Path, dumps: Callable[[Any], bytes]) -> None:
        self.stem, self._dumps = stem, dumps

    def load(self, key: Any) -> Any:
        """None, and so a new compilation, if the file is missing or damaged."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        stored_key, compiled = pickle.loads(content[32:])
        return compiled if stored_key == key else None

    def save(self, key: Any, compiled: Any) -> None:
        content, temporary = self._dumps((key, compiled)), self.stem.with_name(uuid.uuid4().hex)
        with suppress(OSError):  # a full cache costs time, not the run
            try:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
                temporary.replace(self._path(key))
            finally:
                temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.stem.parent.glob(f"{self.stem.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(f"{self.stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")


def dependencies(namespace: Mapping[str, Any], seen: set[str]) -> Iterator[str]:
    """Describe what numba may freeze from a module: source, constants, kernels and intrinsics."""
    if (module := namespace["__name__"]) in seen:
        return
    seen.add(module)
    if namespace.get("__file__"):
        yield file_hash(namespace["__file__"])
    for name, value in list(namespace.items()):
        if name.startswith("__"):
            continue
        if isinstance(value, ModuleType):
            # A package's attributes vary with what else has been imported.
            if _is_ours(value, module) and not hasattr(value, "__path__"):
                yield from dependencies(vars(value), seen)
        elif type(value).__module__.startswith("numba."):
            source = sys.modules.get(getattr(value, "__module__", ""))
            if hasattr(value, "source_fingerprint"):
                yield value.source_fingerprint
            elif source and _is_ours(source, module):
                yield from dependencies(vars(source), seen)
        elif constant := _constant(value):
            yield f"{name}={constant}"


@functools.cache
def file_hash(filename: str) -> str:
    try:
        return hashlib.sha256(Path(filename).read_bytes()).hexdigest()
    except OSError:  # without its source, nothing cached can be trusted
        return uuid.uuid4().hex


def _is_ours(module: ModuleType, importer: str) -> bool:
    package = module.__name__.partition(".")[0]
    if package in ("kinsim", importer.partition(".")[0]):
        return True
    installed = "-packages" in (getattr(module, "__file__", None) or "")
    return not installed and package not in sys.stdlib_module_names


def _constant(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({','.join(map(_constant, value))})"
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    return repr(value) if isinstance(value, int | float | complex | str | np.generic) else ""
