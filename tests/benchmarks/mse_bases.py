"""An evaluation with default settings on each of SAM's stocks, by SAM and by XSA.

It prints the last year's median SSB over the fit's last, with its 90% interval, under the default
index rule and under a constant F at the FMSY proxy; or else what the run says that it needs.
"""

from support import SHARED

import halibut_engine as engine

SETTINGS = {"iterations": 250, "procedures": "Index, F", "procedure.F.rule": "constant F"}

for folder in sorted(one for one in (SHARED / "data/sam").iterdir() if one.is_dir()):
    project = engine.import_project(folder, warn=lambda _: None).with_run("XSA", model="xsa")
    for name in ("SAM", "XSA"):
        try:
            trial = project.with_run("MSE", SETTINGS | {"assessment": name}, model="mse")
            tables = engine.run(trial, "MSE").tables
        except engine.InputError as error:
            print(f"{folder.name:32} {name}  {error}")
            continue
        rows = tables["projections"].query("quantity == 'ssb' and year == year.max()")
        ratios = rows[["median", "p5", "p95"]].to_numpy() / tables["history"]["ssb"].iloc[-1]
        texts = ("{:6.2f} ({:.2f}-{:.2f})".format(*one).ljust(24) for one in ratios)
        print(f"{folder.name:32} {name}", *texts)
