"""Compiling loops with numba, and keeping them on disk."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

TRIED_VERSION = "0.68."  # of numba, whose inner workings `_QuickCache` relies on


class _QuickCache(FunctionCache):
    """Loads compiled code without first importing the compiler, which takes 0.3 s.

    The code needs only numba's runtime, so long as it hashes nothing and calls no BLAS.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        from numba.core.runtime import rtsys

        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """The loop frees the GIL, and is kept on disk if numba finds a folder that it can write to."""

    def decorate(function: Function) -> Function:
        loop: Any = numba.njit(nogil=True, **options)(function)
        with contextlib.suppress(RuntimeError, OSError):
            if numba.__version__.startswith(TRIED_VERSION):
                loop._cache = _QuickCache(function)
            else:
                loop.enable_caching()
        return cast(Function, loop)

    return decorate
