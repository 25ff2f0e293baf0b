"""How every kernel is compiled. No other module calls Numba's decorators."""

from collections.abc import Callable
from contextlib import suppress

from numba import njit

from koplik.core.kernel_cache import KernelCache, keyed_to_sources

# Sums may be reordered and products fused, which vector instructions need. The order is fixed once
# compiled, so results repeat. NaN stays NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc"}}

# For functions that only compiled code calls; Python cannot. They are always inlined: a call that
# stayed would reach one build of the function just after compiling and another from the cache, and
# the two can differ in the last bit.
compiled = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)
# The same for a step's inner functions, which must neither make nor return an array. Numba then
# counts no references to arrays, which can take a fifth of a short step.
inner_loop = njit(
    no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS
)


def entry_point(function: Callable) -> Callable:
    """Compile a function that Python calls. It releases the GIL, and is kept on disk."""
    dispatcher = njit(**_OPTIONS)(keyed_to_sources(function))
    with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        dispatcher._cache = KernelCache(function)
    entry: Callable = dispatcher
    return entry
