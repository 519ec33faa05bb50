"""Compile a kernel's callees only as far as the kernel needs them.

Numba optimises every function and makes machine code of it, then does both again inside each
caller, at every level. Here a callee stops at plain LLVM code, and the function that Python calls
is optimised once, as a whole. That takes a fraction of the time. It leans on Numba's internals,
so it is used only with the version that it was tested on; with others, compiling is just slower.
"""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler, registry
from numba.core.types.misc import unliteral

KNOWN_VERSION = numba.version_info.short == (0, 68)
# In seconds. The process ahead may have been suspended, and compiling twice does no harm.
LONGEST_WAIT = 60.0


class Entry(registry.CPUDispatcher):
    """A function as Python calls it. Compiled code gets its ``_Callee`` instead."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.typingctx._remove_global(self)

    @cached_property
    def _callee(self) -> "_Callee":
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Callee(self.py_func, {}, options, _CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def compile(self, signature: Any) -> Any:
        # The compiler makes millions of objects, and searching them for cycles finds few.
        collecting = gc.isenabled()
        gc.disable()
        try:
            with self._turn():
                return super().compile(signature)
        finally:
            if collecting:
                gc.enable()

    def _turn(self) -> Any:
        """Processes that lack the same kernel take turns, so that only the first compiles it."""
        folder, name = self._cache.cache_path, self.py_func.__name__
        if folder is None or any(Path(folder).glob(f"*.{name}-*.nbc")):
            return nullcontext()
        return turn_at(Path(folder, f"{name}.lock"))


@contextmanager
def turn_at(lock: Path) -> Iterator[None]:
    """Hold ``lock``, where the system has locks. It frees them when a process ends."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                file, deadline = stack.enter_context(lock.open("a")), time.time() + LONGEST_WAIT
                while time.time() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.05)
        yield


class ShortLoopCompiler(compiler.Compiler):
    """For code that allocates nothing, and whose loops are too short to gain by unrolling."""

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _ShortLoops(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _ShortLoops(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.loop_interleaving = True, False
        passes = binding.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _Callee(registry.CPUDispatcher):
    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version serves a literal 0 and any other integer."""
        return super().get_call_template(tuple(map(unliteral, args)), keywords)

    def add_overload(self, result: Any) -> None:
        """With no machine code to point to, the function's description is its key."""
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=result.fndesc)


class _CalleeCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class _Unfinished(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
