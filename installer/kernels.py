"""Finds the kernels that a bundle would still have to compile on the user's machine."""

import importlib
import pkgutil
from pathlib import Path

from numba.extending import is_jitted

import halibut_engine


def uncompiled(bundle: Path) -> list[str]:
    cached = {path.name.partition("-")[0] for path in bundle.rglob("*.nbi")}
    return sorted(
        f"{module.name}.{kernel.__name__}"
        for module in pkgutil.walk_packages(halibut_engine.__path__, "halibut_engine.")
        for kernel in vars(importlib.import_module(module.name)).values()
        if is_jitted(kernel)
        and kernel.__module__ == module.name
        and kernel.targetoptions.get("inline") != "always"
        and f"{module.name.rpartition('.')[2]}.{kernel.__qualname__}" not in cached
    )
