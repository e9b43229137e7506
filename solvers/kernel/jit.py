"""How functions are compiled and cached, and the one primitive that Numba lacks."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from optopo.errors import InputError

from .cache import ForgivingCache
from .linking import LinkOnlyCompiler

if numba.config.DISABLE_JIT:  # plain Python has neither its records nor its integer overflow
    raise InputError("the solvers run only as compiled code: unset NUMBA_DISABLE_JIT")

Array = NDArray[Any]
# One element of a structured array, whose fields compiled code reads as attributes.
Record = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Numba compiles a function again for each integer width and each literal that it is called with.
# These casts keep it to one version.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[bool], bool], np.bool_)


def _digest_of_compiled_sources() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return f"{zlib.crc32(b''.join(text for text in sources if b'jit import' in text)):08x}"


_DIGEST = _digest_of_compiled_sources()


_INNER = {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}


def _compile(function: _Function, *, cache: bool, **options: Any) -> _Function:
    # Numba checks a cached function against its own file only, not against those of its callees.
    function.__qualname__ += f"_{_DIGEST}"
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(**settings)(function)
    if cache:
        with suppress(RuntimeError):  # no folder is writable, so compile in every process
            compiled._cache = ForgivingCache(function)
    return cast(_Function, compiled)


def vectorised(function: _Function) -> _Function:
    """Like `inlined`, for a sum whose terms may be added in any order."""
    return _compile(
        function, cache=False, _nrt=False, forceinline=True, fastmath={"reassoc"}, **_INNER
    )


def entry(function: _Function) -> _Function:
    """Compile a function that Python calls. Like all but `allocating`, it cannot make arrays.

    Without Numba's runtime, passing arrays around costs no reference counting.
    """
    return _compile(function, cache=True, _nrt=False)


def inner(function: _Function) -> _Function:
    """Compile a function that only compiled code may call."""
    return _compile(function, cache=False, _nrt=False, **_INNER)


def inlined(function: _Function) -> _Function:
    """Like `inner`, for a function that is too small or too hot to be worth a call."""
    return _compile(function, cache=False, _nrt=False, forceinline=True, **_INNER)


def allocating(function: _Function) -> _Function:
    """Like `inner`, for a function that makes temporary arrays."""
    return _compile(function, cache=False, _nrt=True, **_INNER)


def _emit_fetch_and_increment(typing_context: Any, counters: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(counters)(context, builder, arguments[0])
        return builder.atomic_rmw(
            "add", array.data, context.get_constant(numba.int64, 1), "acq_rel"
        )

    return numba.int64(counters), emit


# Atomically adds one to the first element of an int64 array, and returns its old value.
fetch_and_increment: Callable[[Array], int] = intrinsic(_emit_fetch_and_increment)
