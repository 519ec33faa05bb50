"""Compile a kernel's callees only as far as the kernel needs them.

Numba optimises every function and makes machine code of it, then does both again inside each
caller, at every level. Here a callee stops at plain LLVM code, and the function that Python calls
is optimised once, as a whole. That takes a fraction of the time. It leans on Numba's internals,
so it is used only with the versions in ``KNOWN_VERSIONS``; with others, compiling is just slower.
"""

import gc
from functools import cached_property
from typing import Any

import numba
from numba.core import codegen, compiler, registry
from numba.core.types.misc import unliteral

KNOWN_VERSIONS = (0, 61) <= numba.version_info.short <= (0, 68)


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
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()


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
