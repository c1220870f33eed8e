"""The entry point of both bundled programs: `halibut`, and the one without a console."""

import os
import sys
from pathlib import Path

folder, console = Path(sys.executable).parent, Path(sys.executable).stem.lower() == "halibut"

# The kernels were compiled for any processor, and are kept beside their source.
for name in [name for name in os.environ if name.startswith("NUMBA_")]:
    del os.environ[name]
os.environ["NUMBA_CPU_NAME"] = "generic"
# numba stamps its cache with a hash of the running program, so both must name the same one.
sys.executable = str(folder / ("halibut.exe" if os.name == "nt" else "halibut"))

if sys.platform != "darwin" and os.access(folder, os.W_OK):  # a Mac's bundle is sealed
    os.environ["MPLCONFIGDIR"] = str(folder / "_internal" / "font-cache")
if sys.platform == "linux":  # or a program that we open would load our libraries
    os.environ["LD_LIBRARY_PATH"] = os.environ.pop("LD_LIBRARY_PATH_ORIG", "")
for name in ("stdout", "stderr"):
    if getattr(sys, name) is None:
        setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115

from halibut_desktop.cli import main  # noqa: E402

sys.exit(main(console=console))
