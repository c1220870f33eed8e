"""Kernels that call those of other files."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel_using(*others: Any) -> Callable[[Any], Any]:
    """As `njit`, but compiled anew when the file of any of these kernels changes too.

    They are compiled into it, and numba's cache watches only a kernel's own file.
    """

    def compiled(function: Any) -> Any:
        options = {"reassoc", "contract"}
        kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=options)(function)
        files = [one._cache._cache_file for one in (kernel, *others)]
        files[0]._source_stamp = [one._source_stamp for one in files]
        return kernel

    return compiled
