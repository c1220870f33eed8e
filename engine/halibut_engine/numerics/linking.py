"""How the engine's kernels are compiled, and kept in numba's cache."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that its compiler knows, which takes longer than a fit."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel_using(
    *others: Any, allocates: bool = True, reorders: bool = True
) -> Callable[[Any], Any]:
    """As `njit`, but compiled anew when the file of any of these kernels changes too.

    They are compiled into it, and numba's cache watches only a kernel's own file. A kernel that
    never `allocates` is spared the counting of references to arrays. One that `reorders` its sums
    lets them vectorise; NaN and infinity keep their meaning.
    """

    def compiled(function: Any) -> Any:
        fastmath = {"reassoc", "contract"} if reorders else False
        options = {"fastmath": fastmath, "_nrt": allocates, "no_cfunc_wrapper": True}
        kernel = njit(nogil=True, error_model="numpy", **options)(function)
        kernel._cache = _Cache(function)
        files = [one._cache._cache_file for one in (kernel, *others)]
        files[0]._source_stamp = [one._source_stamp for one in files]
        return kernel

    return compiled
