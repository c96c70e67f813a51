"""The one place for compiler options, and a disk cache that is never stale.

Numba checks only a cached function's own file, so a caller would keep running the old version
of a kernel that changed in another module. Each kernel's cache name therefore carries a digest
of its module and of every module of this package that it imports, directly or not.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent
_IMPORT = re.compile(r"^from tensorsieve\.([\w.]+) import", re.MULTILINE)


@functools.cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@functools.cache
def _digest(module: str) -> str:
    """A hash of the module and of all that it imports from this package."""
    seen: set[str] = set()
    pending = [module]
    while pending:
        if (name := pending.pop()) not in seen:
            seen.add(name)
            pending += _IMPORT.findall(_source(name))
    flags = os.environ.get("NUMBA_BOUNDSCHECK", "")  # cached code would ignore this switch
    return hashlib.sha256("".join([flags, *map(_source, sorted(seen))]).encode()).hexdigest()[:10]


def _tolerate_full_disk(dispatcher: Any) -> None:
    """A cache that cannot be written costs a later compilation, not this run."""
    cache = getattr(dispatcher, "_cache", None)
    if cache is not None:
        cache.save_overload = _quiet(cache.save_overload)


def _quiet(save: Callable[..., None]) -> Callable[..., None]:
    def guarded(*arguments: Any) -> None:
        with contextlib.suppress(OSError):
            save(*arguments)

    return guarded


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: it assumes finite numbers, and -inf is how a move is forbidden.
    jit = functools.partial(
        numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    if not os.environ.get("TENSORSIEVE_NO_CACHE"):
        function.__qualname__ += "_" + _digest(function.__module__.removeprefix("tensorsieve."))
        with contextlib.suppress(RuntimeError):  # Numba found no writable folder
            dispatcher = jit(cache=True)(function)
            _tolerate_full_disk(dispatcher)
            return cast(Function, dispatcher)
    return cast(Function, jit()(function))


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A small kernel that is pasted into its callers, for use inside hot loops."""
    return _compile(function, forceinline=True)


def inner_kernel(function: Function) -> Function:
    """A kernel for other kernels to call. It may neither allocate nor return an array.

    It counts no references and needs no wrapper for Python, which together are most of the time
    to call and to compile a function of large tuples. Called from Python, it runs uncompiled.
    """
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def inner_inline_kernel(function: Function) -> Function:
    """An inner kernel that is pasted into its callers, so that large tuples cost no copying."""
    options = {"_nrt": False, "error_model": "numpy", "forceinline": True}
    return cast(Function, register_jitable(**options)(function))


class _Announcer(event.Listener):
    """Says once why the first run is slow. Loading from the cache raises no such event."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("tensorsieve."):
            self.announced = True
            logging.getLogger("tensorsieve").warning(
                "Compiling kernels for this processor. This takes up to about half a minute, once."
            )

    def on_end(self, ended: Any) -> None:
        """The end of a compilation needs no message."""


event.register("numba:compile", _Announcer())
