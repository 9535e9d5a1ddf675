"""How kernels are compiled and cached."""

import contextlib
import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

F = TypeVar("F", bound=Callable[..., Any])


class _LowerAsWritten(Lower):
    """Stops LLVM from unrolling loops and inlining routines.

    The kernels' loops are either two or three turns long or on lanes already, and their routines are the rare
    paths. Unrolling and inlining them makes the hot loops slower, and takes most of the time of compiling.
    """

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "srcm_xr_lowering"
    lowering_class = _LowerAsWritten


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(_Lowering if step is NativeLowering else step, label) for step, label in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


# No fastmath: it would let the order of a sum, and so a run's values, depend on the processor.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Compiler}
_INNER: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}


def routine(function: F) -> F:
    """Compile a function that only kernels call, without reference counting."""
    return numba.njit(function, forceinline=False, **_INNER)


def inlined(function: F) -> F:
    """As `routine`, for a small step of a hot loop."""
    return numba.njit(function, forceinline=True, **_INNER)


class Kernel:
    """A compiled function that Python calls. It has one signature, releases the GIL and is cached on disk."""

    def __init__(self, function: Callable[..., Any], *argument_types: Any) -> None:
        self._dispatcher: Any = numba.njit(function, nogil=True, **_OPTIONS)
        self._argument_types = argument_types
        self._lock = threading.Lock()
        self._compiled: Callable[..., Any] | None = None

    def load(self, on_compile: Callable[[], object] | None = None) -> Callable[..., Any]:
        """Return the machine code, calling `on_compile` first if it is not in the cache."""
        with self._lock:
            if self._compiled is None:
                announce = on_compile or (lambda: None)
                try:
                    self._dispatcher._cache = _Cache(self._dispatcher.py_func, announce)
                except (RuntimeError, OSError):  # numba found no folder that it can write to
                    announce()
                self._compiled = self._dispatcher.compile(self._argument_types)
            return self._compiled


class _Cache(FunctionCache):
    """numba's cache, but never stale and never the reason that a run fails."""

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], object]) -> None:
        super().__init__(function)
        self._on_miss = on_miss
        name = f"{self._impl.filename_base}.{_fingerprint()}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, _fingerprint())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            self._on_miss()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that can't be replaced
            super().save_overload(sig, data)


@cache
def _fingerprint() -> str:
    """Identify the engine's source and this processor.

    numba watches only the file that holds a kernel, not those of the functions it calls. And unlike processors
    that share a home folder would race for the same cache file.
    """
    digest = hashlib.sha256(llvm.get_host_cpu_name().encode())
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
