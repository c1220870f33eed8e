"""Run this file to make the sample of the yearly cycle anew, from the 2015 sample."""

from dataclasses import replace

from support import ROOT

import halibut_engine as engine
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.project import edits

FOLDER = ROOT / "sample_projects" / "greenland-halibut-advice"
UNUSED = ("survey_EU_SUMR_3M_lt700", "survey_EU_SUMR_3M_gt700", "survey_EU_SUMR_3L")
POINTS = {"blim": 35_000, "btrigger": 95_000, "ftarget": 0.17, "flim": 0.2, "fmsy": 0.2}
DESCRIPTION = (
    "A demonstration of the yearly cycle, and not NAFO's advice. The reference points are "
    "illustrative: they are round numbers chosen for this sample. The data are Tables 9-12 of "
    "Regular, Cadigan, Morgan and Healey (2017), NAFO SCR Doc. 17-010, and the model is that "
    "paper's M1_O3. Assumed here: the survey timings, and that fish are mature from age 10. The "
    "accepted runs are made here from the same tables, cut at 2013 and at 2014; NAFO never "
    "accepted them. So that the bridge has a setting to show, they take 0.15 as the SD of the "
    "total catch."
)
DESCRIPTIONS = {
    "SSM": "Model M1, fitted to five surveys.",
    "Advice": "Catch options under NAFO's framework, with illustrative reference points.",
}


def sample():
    paper = engine.open_project("sample:greenland-halibut-2015")
    for table in paper.stock.tables:
        if table.key in UNUSED or table.role is Role.RULE_INDEX:
            paper = edits.replace_table(paper, table.key, None)
    settings = dict(paper.find_run("M1_O3").settings)
    project = engine.Project(
        "Greenland halibut, illustrative", paper.stock, description=DESCRIPTION
    ).with_definitions(
        {**paper.definitions, **POINTS, "framework": "nafo"}
        | {f"{key}_basis": "Illustrative" for key in POINTS}
    )
    own = {key: value for key, value in settings.items() if key not in paper.definitions}
    project = project.with_run("SSM", own).with_run(
        "Advice", {"assessment": "SSM"}, model="forecast"
    )
    advised = []
    for year in (2013, 2014):
        tables = [one.reshaped([y for y in one.years if y <= year]) for one in paper.stock.tables]
        then = replace(project, stock=Stock(tuple(tables))).with_run("SSM", {"sd_landings": 0.15})
        accepted = engine.accept(then).accepted
        advice = accepted[-1].runs[-1].result
        advised.append(f"{year + 2}:{advice.statistics['advised_catch']:.0f}")
        project = replace(project, accepted=accepted)
        project = project.with_definitions({"past_advice": ", ".join(advised)})
    for name, text in DESCRIPTIONS.items():
        project = project.with_about(name, description=text)
    project = project.with_result(engine.run(project, "SSM"))
    return project.with_result(engine.bridge(project))


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    engine.save_project(sample(), FOLDER)
