"""How kernels are compiled."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import is_jitted

from srcm_xr.engine.jit.cache import KernelCache
from srcm_xr.errors import SimulationError

F = TypeVar("F", bound=Callable[..., Any])

# They are for array expressions, comprehensions and inner functions, which kernels do not have.
_NEEDLESS_PASSES = {"nopython_rewrites", "inline_closure_likes", "inline_overloads"}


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

    def delvar(self, name: str) -> None:
        """Where no references are counted, a variable's end needs no code."""
        if self.context.enable_nrt:
            super().delvar(name)


class _RoutineLibrary(JITCodeLibrary):
    """A routine's code, which is optimised and turned into machine code only as a part of a kernel.

    numba would do both again for every caller on the way up, which is most of the time of compiling.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "srcm_xr_lowering"
    lowering_class = _LowerAsWritten

    def run_pass(self, state: Any) -> bool:
        if not state.flags.no_cpython_wrapper:
            return super().run_pass(state)
        state.library = _RoutineLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags = state.flags.copy()
        state.flags.no_compile = True
        super().run_pass(state)
        # Callers look a function up by its entry point, for which any unique built-in method will do.
        state["cr"] = state["cr"]._replace(cfunc=object().__dir__)
        state.targetctx.insert_user_function(state["cr"].cfunc, state["cr"].fndesc, [state.library])
        return True


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, label)
            for step, label in pipeline.passes
            if step.name() not in _NEEDLESS_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


# No fastmath: it would let the order of a sum, and so a run's values, depend on the processor.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Compiler}


def _inner(function: Any, *, forceinline: bool) -> Any:
    compiled: Any = numba.njit(function, forceinline=forceinline, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)
    if is_jitted(compiled):
        # numba would compile it afresh for each constant that it is passed.
        for_types = compiled.get_call_template
        compiled.get_call_template = lambda kinds, named: for_types(tuple(map(numba.types.unliteral, kinds)), named)
    return compiled


def routine(function: F) -> F:
    """Compile a function that only kernels call, without reference counting."""
    return _inner(function, forceinline=False)


def inlined(function: F) -> F:
    """As `routine`, for a small step of a hot loop."""
    return _inner(function, forceinline=True)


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
                if numba.config.DISABLE_JIT or not is_jitted(self._dispatcher):
                    raise SimulationError(
                        "NUMBA_DISABLE_JIT is set, but the simulation runs only as compiled code. Unset it, or remove "
                        "disable_jit from .numba_config.yaml, and start Python again."
                    )
                self._dispatcher._cache = KernelCache(self._dispatcher.py_func, on_compile or (lambda: None))
                self._compiled = self._dispatcher.compile(self._argument_types)
            return self._compiled
