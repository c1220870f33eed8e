"""What each accepted assessment said of its last year, beside what the latest says of it."""

from collections.abc import Sequence

import pandas as pd

from halibut_engine.diagnostics.quantities import available
from halibut_engine.project.advising import ADVISED_CATCH, advice_year
from halibut_engine.project.project import Project
from halibut_engine.result import Result


def last_years(project: Project, fits: Sequence[Result]) -> pd.DataFrame:
    names, rows = available(["ssb", "fbar"], *fits), []
    now = fits[-1].tables["summary"].set_index("year").reindex(columns=names)
    for fit in fits:
        home, last = project.home_of([fit.name]), fit.tables["summary"].iloc[-1]
        row = {"run": fit.name, "accepted": home.accepted_on, "year": int(last["year"])}
        for name in names:
            row |= {name: last.get(name), f"{name}_now": now[name].get(row["year"])}
        advice = home.runs[-1].result if home.accepted_on else None
        if advice and home.is_current(advice) and ADVISED_CATCH in advice.statistics:
            row["advice_year"] = advice_year(advice)
            row[ADVISED_CATCH] = advice.statistics[ADVISED_CATCH]
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.astype({"advice_year": "Int64"} if "advice_year" in table else {})
