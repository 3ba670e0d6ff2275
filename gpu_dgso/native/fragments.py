"""Compiling a helper only as far as its callers need it.

Numba would optimise each helper and make its machine code, and then do both again in every caller
above it. This builds on names that Numba does not promise to keep.
"""

from typing import Any

from numba.core import codegen, compiler


class _Fragment(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is linked into kernels, and never run by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _Unplaced(self._codegen)


class _Unplaced:
    """A code generator, for code that has no address at which to store an environment."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def set_env(self, *_: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's pipeline, which ends in a fragment."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.state.library = _Fragment(self.state.targetctx.codegen(), "helper")


for _name in ("_optimize_final_module", "_finalize_final_module", "_ensure_finalized"):
    getattr(codegen.JITCodeLibrary, _name)  # An AttributeError makes `jit` do without this module.
