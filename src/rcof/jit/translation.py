"""Subroutines that are only translated, by parts of Numba that are not public.

Numba would optimise each one and make machine code of it, and then do both again for every caller
up the chain. This way the kernel at the top is optimised once.
"""

from collections.abc import Callable
from typing import Any

import llvmlite
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# Its hot loops are explicit vectors. To unroll the rest would only make it slow to compile.
_COMPACT = "rcof.solvers.beams"
# An older llvmlite puts a function's attribute on its result, and LLVM then refuses the code.
_CAN_COMPACT = tuple(map(int, llvmlite.__version__.split(".")[:2])) >= (0, 48)


def register(function: Callable[..., Any], choose: Callable[..., Any], inlined: bool) -> None:
    results: dict[tuple[Any, ...], Any] = {}

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, arguments))
            if kinds not in results:
                results[kinds] = _translate(choose(*kinds), kinds, inlined)
            return results[kinds].signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = results[signature.args]
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)


class _Translation(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions if _CAN_COMPACT and self.name.startswith(_COMPACT) else ():
            if not function.is_declaration:
                function.add_function_attribute("optsize")

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _translate(function: Callable[..., Any], kinds: tuple[Any, ...], inlined: bool) -> Any:
    flags, context = compiler.Flags(), cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inlined
    library = _Translation(context.codegen(), f"{function.__module__}.{function.__name__}")
    typing = cpu_target.typing_context
    return compiler.compile_extra(typing, context, function, kinds, None, flags, {}, library)
