"""Which parts of Numba that are not public are there to be used.

They only save time. Without them, the public way gives the same results.
"""

import pkgutil
from typing import Any


def has(*names: str) -> bool:
    """For names such as `numba.core.compiler:Flags.nrt`."""
    try:
        for name in names:
            pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def jit_options(**wanted: Any) -> dict[str, Any]:
    """Those that this Numba knows."""
    return {
        name: x for name, x in wanted.items() if has(f"numba.core.options:DefaultOptions.{name}")
    }


OWN_CACHE = has(
    "numba.core.caching:NullCache.load_overload",
    "numba.core.caching:NullCache.save_overload",
    "numba.core.codegen:CPUCodegen.magic_tuple",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.serialize:dumps",
)
TRANSLATION = has(
    "numba.core.base:BaseContext.add_linking_libs",
    "numba.core.base:BaseContext.call_internal",
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.compiler:compile_extra",
    *(f"numba.core.compiler:Flags.{flag}" for flag in ("no_compile", "nrt", "forceinline")),
    "numba.core.options:DefaultOptions._nrt",
    "numba.core.registry:cpu_target",
    "numba.core.typing.templates:AbstractTemplate",
    "numba.core.typing.templates:infer_global",
)
