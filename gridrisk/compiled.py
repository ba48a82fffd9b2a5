"""The decorators of all compiled functions."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, NullCache

from gridrisk.build import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Infinite times mean "never", so the flags that assume finite numbers stay off.
    "fastmath": {"contract", "arcp", "nsz"},
    "forceinline": True,
    "no_cfunc_wrapper": True,
    # Without reference counts, threads that share an array do not fight over its counter. The price is that
    # a kernel cannot allocate: its caller hands it scratch arrays.
    "_nrt": False,
}

_KEPT = "Compiling the calculation; later runs start without this."
_REMEDY = "Every run will compile it again. Set NUMBA_CACHE_DIR to a folder that you can write to."
_NOT_KEPT = f"Compiling the calculation. Nothing can be cached, as no folder for it is writable. {_REMEDY}"


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep the result on disk."""
    return _kept(function, nogil=True, **_OPTIONS)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes its own arrays, and so counts references."""
    return _kept(function, error_model="numpy")


def part(function: Function) -> Function:
    """Compile a function into the kernels that use it. It cannot be called from Python."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def routine(function: Function) -> Function:
    """A ``part`` that is called and not inlined: one that is long or seldom run. It compiles faster."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": False}
    return cast(Function, numba.njit(**options)(function))


def threads() -> int:
    """How many threads a study uses: every core, or ``NUMBA_NUM_THREADS``."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def _kept(function: Function, **options: Any) -> Function:
    # numba notices a change only in the function's own file, but kernels use parts and types from others.
    function.__qualname__ += f"_{module_digest(function.__module__)}"
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # there is no folder to write the cache to
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(FunctionCache):
    """numba's cache, except that a full disk or a file that cannot be read only costs time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle may fail in any way
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            _tell_once(f"The compiled calculation could not be cached in {self.cache_path}. {_REMEDY}")


class _Notice(event.Listener):
    """Says why a first run is slow. Loading a kernel from disk raises no event."""

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher.py_func.__module__.startswith("gridrisk.") and _is_kernel(dispatcher):
            _tell_once(_NOT_KEPT if isinstance(dispatcher._cache, NullCache) else _KEPT)

    def on_end(self, ended: event.Event) -> None:
        """Nothing is left to say."""


def _is_kernel(dispatcher: Any) -> bool:
    return not dispatcher.targetoptions.get("no_cpython_wrapper")


@cache
def _tell_once(text: str) -> None:
    logging.getLogger("gridrisk").warning(text)


event.register("numba:compile", _Notice())
