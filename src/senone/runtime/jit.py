"""How loops are compiled: by numba, once, cached on disk, and free of the GIL so threads scale.

numba keeps compiled code beside the source, or else under the user's home folder, and refuses to
go on if it can write to neither. Then a temporary folder stands in, and each run compiles afresh.
"""

import atexit
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from senone.errors import SenoneError
from senone.runtime.progress import progress

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])

# Casts for use in kernels, where a sized number stands wherever an int or a float does.
i32: Any = np.int32
u32: Any = np.uint32
i64: Any = np.int64
f32: Any = np.float32
flag: Any = np.bool_

# With numpy's error model, division by zero gives inf or NaN, and so needs no test in a loop.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_CACHE_REMEDY = "Set NUMBA_CACHE_DIR and MPLCONFIGDIR to a folder that you can write to."
_importing = threading.Lock()

COMPILING = (
    "Compiling senone's inner loops for this machine. They are kept, so only the first use waits."
)


class _FirstCompile(event.Listener):
    """Acts once, when one of our kernels is compiled. numba does not tell it of cached ones."""

    def __init__(self, act: Callable[[], None]) -> None:
        self.act, self.has_acted = act, False

    def on_start(self, started: Any) -> None:
        if not self.has_acted and started.data["dispatcher"].__module__.startswith("senone."):
            self.has_acted = True
            self.act()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompile(partial(progress.info, COMPILING)))


def on_first_compile(act: Callable[[], None]) -> AbstractContextManager[object]:
    """A context within which `act` is called the first time that a kernel has to be compiled."""
    return cast(AbstractContextManager, event.install_listener("numba:compile", _FirstCompile(act)))


def kernel(function: Function) -> Function:
    """Compile `function`, a loop that may allocate arrays."""
    return _compiled(function, _nrt=True)


def bare(function: Function) -> Function:
    """Compile `function`, a loop that allocates nothing, which spares it all reference counting."""
    return _compiled(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile `function`, a small helper that allocates nothing, into each kernel that calls it.

    It gets no entry from Python and no cache of its own, which would take as long again to make.
    """
    options: Any = _OPTIONS | {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, register_jitable(**options)(function))


def import_compiled(module: str) -> ModuleType:
    """Import a `module` of a library that has numba cache its code, such as ``librosa.feature``.

    Unlike a plain import, this works where no cache can be kept, and from several threads at once.
    """
    with _importing:
        try:
            return import_module(module)
        except RuntimeError as error:
            if not _is_lack_of_cache(error):
                raise
        if not _use_temporary_cache():
            raise SenoneError(f"{module} needs a folder for its compiled code. {_CACHE_REMEDY}")
        return import_module(module)


def _compiled(function: Function, **options: bool) -> Function:
    compile_with: Any = partial(numba.njit, function, **_OPTIONS, **options)
    try:
        return cast(Function, compile_with(cache=True))
    except RuntimeError as error:
        if not _is_lack_of_cache(error):
            raise
    _use_temporary_cache()
    return cast(Function, compile_with(cache=False))


def _is_lack_of_cache(error: RuntimeError) -> bool:
    return str(error).startswith("cannot cache function")


@cache
def _use_temporary_cache() -> bool:
    """Give the hint, once, and point the caches at a folder that lasts for this run, if one can."""
    log.warning(
        "There is nowhere to keep compiled code, so each run compiles it again, which is slow. %s",
        _CACHE_REMEDY,
    )
    try:
        folder = tempfile.mkdtemp(prefix="senone-cache-")
    except OSError:
        return False
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = folder
    numba.core.config.reload_config()
    # matplotlib lacks a home for its list of fonts too, and would give warnings of its own.
    os.environ.setdefault("MPLCONFIGDIR", folder)
    return True
