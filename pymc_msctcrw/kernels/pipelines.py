"""Optimising each entry once, together with all that it calls.

Numba optimises every function and makes its machine code, and does both again inside each caller.
Only the entries' machine code is ever run, so these pipelines leave the rest of that work out.
"""

from typing import Any, ClassVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The libraries override private methods. Other versions of Numba compile in their own, slower way.
_OLDEST_CHECKED, _NEWEST_CHECKED = (0, 65), (0, 68)
_IS_CHECKED = _OLDEST_CHECKED <= numba.version_info.short <= _NEWEST_CHECKED


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _CalleeLibrary(_Library):
    """It stays as LLVM's code, for its callers to link to."""

    def _optimize_final_module(self) -> None:
        """The entry does that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba asks for it only to call `set_env`."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to put it in until an entry has some."""


class _EntryLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and not worth optimising."""
        for function in module.functions:
            if function.name.startswith("_ZN7cpython") and not function.is_declaration:
                function.attributes.update(["optnone", "noinline"])
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Pipeline(Compiler):
    library_class: ClassVar[type[_Library]]

    def compile_extra(self, function: Any) -> Any:
        if _IS_CHECKED:
            codegen = self.state.targetctx.codegen()
            self.state.library = self.library_class(codegen, function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class CalleePipeline(_Pipeline):
    library_class = _CalleeLibrary


class EntryPipeline(_Pipeline):
    library_class = _EntryLibrary

    def compile_extra(self, function: Any) -> Any:
        """A callee needs its environment to raise an error with values that vary."""
        compiled = super().compile_extra(function)
        for environment in compiled._find_referenced_environments() if _IS_CHECKED else ():
            compiled.library.codegen.set_env(environment.env_name, environment)
        return compiled
