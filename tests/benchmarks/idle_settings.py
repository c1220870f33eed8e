"""Changes every setting of every kind of run, and lists those that belie their declaration.

A setting that is declared idle must leave the result as it is. One that is declared to apply may
still not move it, as with a limit that is never reached, so those are listed for a reader to judge.
"""

import sys

from support import ATLANTIC, simulate
from trying_settings import CASES, moves_result, with_case

import halibut_engine as engine

_SKIPPED = ("assessment", "gear.LL4", "gear.OT")  # slow, or the same again


def main() -> None:
    for name, (model, settings) in CASES.items():
        if sys.argv[1:] and model not in sys.argv[1:]:
            continue
        by_length = model in ("scal", "hal")
        project = engine.open_project(ATLANTIC) if by_length else simulate(14, 6)[0]
        project = with_case(project, model, settings)
        run = project.find_run("Case")
        idle = project.idle(run, project.values(run))
        keys = [one.key for one in project.describe(run) if not one.key.startswith(_SKIPPED)]
        moved = moves_result(project, keys)
        print(name, flush=True)
        print("  idle, but moves it:", [key for key in idle if moved.get(key)])
        print("  applies, but does not:", [k for k in moved if moved[k] is False and k not in idle])
        print("  not tried:", [key for key in moved if moved[key] is None], flush=True)


if __name__ == "__main__":
    main()
