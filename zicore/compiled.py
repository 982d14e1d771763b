"""Compiling loops with numba, and keeping them on disk."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

TRIED_VERSION = "0.68."  # of numba, whose inner workings `load_overload` relies on


class _Cache(FunctionCache):
    def _index_key(self, sig: Any, codegen: Any) -> tuple[object, ...]:
        """numba watches only a loop's own file, though it compiles in what other files define."""
        package = self._py_func.__module__.partition(".")[0]
        text = repr(list(_ingredients(self._py_func, package, set())))
        return (*super()._index_key(sig, codegen), hashlib.sha256(text.encode()).hexdigest())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load compiled code without first importing the compiler, which takes 0.3 s.

        The code needs only numba's runtime, so long as it hashes nothing and calls no BLAS.
        """
        if not numba.__version__.startswith(TRIED_VERSION):
            return super().load_overload(sig, target_context)
        from numba.core.runtime import rtsys

        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _ingredients(value: object, package: str, seen: set[object]) -> Iterator[object]:
    """A function's bytecode, with that of the package's functions and the constants that it uses.

    They are read from memory, since the files may have changed since they were imported.
    """
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        yield {k: sorted(v) if isinstance(v, set) else v for k, v in value.targetoptions.items()}
        value = value.py_func
    if isinstance(value, np.ndarray):
        yield value.tolist()
    elif isinstance(value, int | float | complex | str | tuple | np.generic):
        yield value
    elif isinstance(value, FunctionType) and value.__module__.startswith(package):
        if value in seen:
            return
        seen.add(value)
        codes = [value.__code__]
        for code in codes:  # the list grows by the functions defined inside
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
            yield code.co_code, [each for each in code.co_consts if not isinstance(each, CodeType)]
        names = [name for code in codes for name in code.co_names]
        yield names, value.__defaults__
        for used in map(value.__globals__.get, names):
            is_our_module = isinstance(used, ModuleType) and used.__name__.startswith(package)
            for each in map(vars(used).get, names) if is_our_module else [used]:
                yield from _ingredients(each, package, seen)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """The loop frees the GIL, and is kept on disk if numba finds a folder that it can write to."""

    def decorate(function: Function) -> Function:
        loop: Any = numba.njit(nogil=True, **options)(function)
        with contextlib.suppress(RuntimeError, OSError):
            loop._cache = _Cache(function)
        return cast(Function, loop)

    return decorate
