"""Set up `.venv` from the locked versions, then start, test or package the application.

python tasks.py start [PROJECT]
python tasks.py test [--windows] [PYTEST OPTIONS]
python tasks.py installer [--windows] [--test]
python tasks.py setup
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from halibut_desktop import system_libraries

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
WARM_UP = "import sys; from halibut_engine.project.warm_up import *; warm_up(kinds=sys.argv[1:])"
# The two sets have next to no kernel in common, so they compile side by side.
KINDS_COMPILED_TOGETHER = (("ssm", "eqsim", "mse"), ("bayes", "scal", "hal"))


def set_up() -> None:
    """Install only when the locked versions, the packaging or the folder have changed."""
    inputs = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    wanted, stamp = hashlib.sha256(inputs).hexdigest(), VENV / "halibut-installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Setting up .venv. The first time takes a few minutes.", flush=True)
    if not PYTHON.exists():
        try:
            venv.create(VENV, with_pip=True)
        except (subprocess.CalledProcessError, SystemExit):
            shutil.rmtree(VENV, ignore_errors=True)
            sys.exit("Python cannot make .venv. On Debian and Ubuntu, install python3-venv.")
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for arguments in (["-r", str(LOCK)], ["--no-deps", "--no-build-isolation", "-e", str(ROOT)]):
        if subprocess.call(install + arguments):
            sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)


def provide_system_libraries(on_x11: bool) -> None:
    """As root, as in a container, install what Qt lacks. Anyone else is told what to install."""
    missing = system_libraries.missing_packages(on_x11)
    if missing and os.geteuid() == 0 and shutil.which("apt-get"):
        packages = [debian for debian, _ in missing] + ["fonts-dejavu-core"]
        print("Installing the system packages " + ", ".join(packages), flush=True)
        subprocess.call(["apt-get", "update", "-qq"])
        subprocess.call(["apt-get", "install", "-qq", "--no-install-recommends", *packages])
        missing = system_libraries.missing_packages(on_x11)
    if missing:
        sys.exit(system_libraries.advice(missing))


def test(*arguments: str) -> int:
    """Without arguments, the whole suite on every core."""
    if not arguments:
        print("Loading the models. The first time, they are compiled.", flush=True)
        # Once here, or each worker would compile the source and the kernels.
        packages = ROOT / "engine", ROOT / "halibut_desktop"
        subprocess.call([PYTHON, "-m", "compileall", "-q", *packages])
        warm_up = [str(PYTHON), "-c", WARM_UP]
        for process in [subprocess.Popen([*warm_up, *kinds]) for kinds in KINDS_COMPILED_TOGETHER]:
            process.wait()
        # Neighbouring tests share fits, and this keeps them on one worker.
        arguments = ("-n", "auto", "--dist", "worksteal")
    return subprocess.call([str(PYTHON), "-m", "pytest", *arguments], cwd=ROOT)


def main(task: str = "", *arguments: str) -> int:
    if task not in ("start", "test", "installer", "setup"):
        sys.exit(__doc__)
    if sys.version_info[:2] < (3, 11):  # noqa: UP036 - this file must also start on an older Python
        sys.exit("Halibut Desktop needs Python 3.11 or later.")
    set_up()
    if task == "start":
        provide_system_libraries(system_libraries.uses_x11())
        return subprocess.call([str(PYTHON), "-m", "halibut_desktop", *arguments])
    if task == "test" and arguments[:1] == ("--windows",) and os.name != "nt":
        under_wine = [str(PYTHON), str(ROOT / "installer" / "wine.py")]
        return subprocess.call([*under_wine, "-m", "pytest", *arguments[1:]])
    if task == "test":
        provide_system_libraries(on_x11=False)
        return test(*(one for one in arguments if one != "--windows"))
    if task == "installer":
        if "--windows" not in arguments:
            provide_system_libraries(on_x11=True)  # they go into the bundle
        return subprocess.call([str(PYTHON), str(ROOT / "installer" / "build.py"), *arguments])
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
