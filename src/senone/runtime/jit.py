"""How loops are compiled: once, cached on disk, and free of the GIL so that threads scale."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])

# Casts for use in kernels, where a sized number stands wherever an int or a float does.
i32: Any = np.int32
u32: Any = np.uint32
i64: Any = np.int64
f32: Any = np.float32
flag: Any = np.bool_

_OPTIONS = {"nogil": True, "cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a loop that may allocate arrays."""
    return cast(Function, njit(**_OPTIONS, _nrt=True)(function))  # type: ignore[call-overload]


def bare(function: Function) -> Function:
    """Compile a loop that allocates nothing, which spares it all reference counting."""
    return cast(Function, njit(**_OPTIONS, _nrt=False)(function))  # type: ignore[call-overload]


def inline(function: Function) -> Function:
    """Compile a small `bare` helper into its callers."""
    compiled = njit(**_OPTIONS, _nrt=False, forceinline=True)  # type: ignore[call-overload]
    return cast(Function, compiled(function))
