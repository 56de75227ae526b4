"""Compile an inner kernel only as far as LLVM's code, which each of its callers links in.

numba would also optimise it alone and make machine code of it, which nothing ever runs.
"""

from contextlib import AbstractContextManager, suppress
from typing import Any

from numba.core import event
from numba.core.compiler import Compiler

_PRIVATE_NAMES = ("_finalized", "_optimize_final_module", "_finalize_final_module")


class LinkedOnly(Compiler):
    """Where numba's private names have changed, it compiles in full."""

    def compile_extra(self, func: Any) -> Any:
        context, flags = self.state.targetctx, self.state.flags
        library = context.codegen().create_library(func.__qualname__)
        if not all(hasattr(library, name) for name in _PRIVATE_NAMES):
            return super().compile_extra(func)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        self.state.library, flags.no_compile = library, True
        # numba knows a kernel by its entry point, which must be a built-in of its own.
        result = super().compile_extra(func)._replace(entry_point={}.update)
        context.insert_user_function(result.entry_point, result.fndesc, [library])
        return result


class _BuiltIns(event.Listener):
    def on_start(self, started: Any) -> None:
        with suppress(AttributeError, KeyError):
            dispatcher = started.data["dispatcher"]
            if dispatcher.targetoptions["no_cpython_wrapper"]:
                dispatcher._compiler.pipeline_class = LinkedOnly
                dispatcher.targetoptions["no_cfunc_wrapper"] = True

    def on_end(self, ended: Any) -> None:
        pass


def built_ins_linked_only() -> AbstractContextManager[Any]:
    """Do the same with numba's `min`, `np.empty` and so on, which it compiles for each caller."""
    return event.install_listener("numba:compile", _BuiltIns())
