"""SAM's folders, in and out."""

import re
import shutil

import numpy as np
import pytest
from sam_stocks import imported, refitted_from_export
from support import shared, shared_fit, simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_engine.data.stock import Stock
from halibut_engine.formats.importing import merging
from halibut_engine.formats.importing.review import Review
from halibut_engine.formats.importing.sources import read_sources

PLAICE, HERRING = "irish-sea-plaice-2019", "western-baltic-herring-2026"
SMALL = simulate(16, 6)[0].with_run("SAM", model="sam")


def copied(stock, tmp_path):
    source = shared(f"data/sam/{stock}")
    folder = shutil.copytree(source, tmp_path / stock, copy_function=shutil.copyfile)
    for one in (folder, *filter(lambda path: path.is_dir(), folder.iterdir())):
        one.chmod(0o755)
    return folder


def configure(folder, **options):
    """None removes an option."""
    text = (folder / "model.cfg").read_text()
    for name, value in options.items():
        text = re.sub(rf"^\${name}\b[^$]*", "", text, flags=re.MULTILINE)
        text += "" if value is None else f"\n${name}\n{value}\n"
    (folder / "model.cfg").write_text(text)


def read(sources, **options):
    said = []
    return engine.import_project(sources, warn=said.append, **options), "\n".join(said)


def fingerprint(project):
    return project.fingerprint(project.find_run("SAM"))


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("corFlag", "3"),
        ("initState", "1"),
        ("stockRecruitmentModelCode", "62"),
        ("obsLikelihoodFlag", '"ALN" "LN" "LN" "LN"'),
        ("seasonTimes", "0 0.5 1"),
    ],
)
def test_an_option_that_we_lack_makes_no_run_unless_asked(option, value, tmp_path):
    configure(folder := copied(PLAICE, tmp_path), **{option: value})
    project, said = read(folder)
    assert project.run_names == ["SSM"]
    assert re.search(rf"\${option}.*was not made.*approximate=True", said)
    project, said = read(folder, approximate=True)
    assert project.run_names == ["SSM", "Approximation"]
    run = project.runs[-1]
    assert f"${option}" in project.caveats(run, project.values(run))[0]


def test_older_and_newer_configurations_give_the_same_run(tmp_path):
    folder, same = copied("blue-whiting-2025", tmp_path), imported("blue-whiting-2025")
    older = [*folder.glob("*.dat"), folder / "extra/original-model.cfg"]
    assert fingerprint(read(older)[0]) == fingerprint(same)
    configure(folder, corFlag=None, seasonTimes="0 1", seasonFirstYear="-Inf", isFishingSeason=1)
    assert fingerprint(read(folder)[0]) == fingerprint(same)


def test_the_extra_files_go_with_their_configuration(tmp_path):
    folder, same = copied(HERRING, tmp_path), fingerprint(imported(HERRING))
    assert (
        fingerprint(read([*folder.glob("*.dat"), folder / "extra", folder / "model.cfg"])[0])
        == same
    )
    for name, pattern in (("data", "*.dat"), ("conf", "*.cfg")):
        (folder / name).mkdir()
        for path in folder.glob(pattern):
            path.rename(folder / name / path.name)
    assert fingerprint(read(folder)[0]) == same


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("weights", "fleet,year,age,weight\n9,2002,3,1", "weights for fleet 9"),
        ("weights", "fleet,year,age,weight\n5,2002,30,1", "no data, for 2002, age 30"),
        ("weights", "fleet,year,age,weight\n5,2002,3,-1", "line 2: a weight must be above zero"),
        ("weights", "fleet,year,weight\n5,2002,1", 'lacks the column "age"'),
        ("fixed", "parameter,key,value,same_as\nrec_pars,0,1,1", "either a value or same_as"),
        ("components", "fleet\n1", "no survey as fleet 1"),
    ],
)
def test_a_faulty_extra_file_is_named_and_makes_no_run(file, text, message, tmp_path):
    folder = copied(HERRING, tmp_path)
    (folder / f"extra/{file}.csv").write_text(text)
    project, said = read(folder)
    assert message in said
    assert project.run_names == ["SSM"]


def test_weights_within_data_files_are_read_and_never_run(tmp_path):
    folder = copied(PLAICE, tmp_path)
    text = shared("cases/sam-weights-in-data-file/cn.dat").read_text()
    (folder / "cn.dat").write_text(text)
    last = imported(PLAICE).stock.surveys[-1]
    numbers = ", ".join(map(str, range(1, last.values.size + 1)))
    with (folder / "survey.dat").open("a") as file:
        file.write(f"\n#'@weight\n##' c({numbers})\n")
    project = read(folder)[0]
    weights = project.stock["precision_catch_at_age"].values
    assert (weights[:23] == 0.1).all()
    assert (weights[23:] == 1).all()
    assert project.stock[f"precision_{last.key}"].values[2, 0] == 3
    assert project.values(project.find_run("SAM"))["catch.weighting"] == "relative"
    (folder / "cn.dat").write_text(text.replace("c(0.1,", "c(1 / 10,"))
    project, said = read(folder)
    assert project.run_names == ["SSM"]
    assert "observation weights in cn.dat" in said


def test_settings_and_weights_follow_a_renamed_survey():
    review = Review(read_sources([shared(f"data/sam/{HERRING}")]), Stock())
    review.correct(
        next(d for d in review.reading.drafts if d.name == "IBTS/BITSQ1"), {"name": "Q1"}
    )
    project, same = merging.merged(engine.Project("x"), review.reading), imported(HERRING)
    assert "precision_survey_Q1" in project.table_names
    assert project.values(project.find_run("SAM")) == {
        key.replace("IBTS/BITSQ1", "Q1"): value
        for key, value in same.values(same.find_run("SAM")).items()
    }


def test_fleets_are_added_up_and_their_sums_refused(tmp_path):
    project = imported("western-baltic-herring-fleets")
    parts = [project.stock[f"catch_of_{name}"].values for name in "ACDF"]
    assert np.nan_to_num(project.stock["catch_at_age"].values) == pytest.approx(np.nansum(parts, 0))
    folder = copied("western-baltic-herring-fleets", tmp_path)
    text = (folder / "cn_A.dat").read_text()
    (folder / "cn_sum.dat").write_text(f"{text}\n#'@sumof\n##' 1:4\n")
    project, said = read(folder)
    assert project.run_names == ["SSM"]
    assert "sum fleets" in said


@pytest.mark.parametrize("stock", [HERRING, "option-test-plaice"])
def test_a_real_export_gives_the_same_nll(stock, tmp_path):
    result = shared_fit(imported(stock), "SAM")
    again = refitted_from_export(imported(stock), result, tmp_path)
    assert again.statistics["nll"] == pytest.approx(result.statistics["nll"], abs=1e-6)


def test_an_export_holds_the_data_as_the_run_used_them(tmp_path):
    settings = {
        "first_year": 1992,
        "last_age": 5,
        "natural_mortality": 0.3,
        "left_out": "catch_at_age:1995:2, survey_S2:1999",
        "survey.S1.use": False,
        "survey.S2.ages": "2-4",
        "survey.S2.q_keys": "1 7 4 9 3",
        "survey.S2.correlation": "AR1",
        "n_sd_keys": "5 2 2 2 2",
        "fixed": ["logFpar.9=logFpar.4", "logSdLogN.2=-2"],
    }
    project = SMALL.with_run("SAM", settings)
    result = engine.run(project, "SAM")
    again = refitted_from_export(project, result, tmp_path)
    assert again.statistics["nll"] == pytest.approx(result.statistics["nll"], abs=1e-5)
    assert again.statistics["parameters"] == result.statistics["parameters"]
    assert re.search(
        r"\$keyLogFpar\s+(-1\s+){6}1\s+0\s+2\s+-1", (tmp_path / "model.cfg").read_text()
    )
    (tmp_path / "extra/weights.csv").write_text("fleet,year,age,weight\n")
    with pytest.raises(engine.InputError, match=r"holds extra/weights\.csv"):
        engine.export_sam(project, result, tmp_path)


def test_what_sam_cannot_do_is_refused_by_name(tmp_path):
    project = SMALL.with_run("SAM", {"fixed": ["logSdLogN.1=logSdLogFsta.0"]})
    with pytest.raises(engine.InputError, match="logSdLogN and logSdLogFsta"):
        engine.export_sam(project, engine.run(project, "SAM"), tmp_path)
    assert not any(tmp_path.iterdir())


def test_the_command_line_exports_only_sams_model(tmp_path, capsys):
    engine.save_project(SMALL, file := str(tmp_path / "small.halibut"))
    assert main(["export", file, "SSM", "--sam", "-o", str(tmp_path / "out")])
    assert "Choose SAM" in capsys.readouterr().err
    assert not main(["export", file, "SAM", "--sam", "-o", str(tmp_path / "out")])
    assert (tmp_path / "out/run.R").exists()


def test_the_lowestoft_export_writes_the_projects_own_discards(tmp_path):
    engine.export_lowestoft(imported(PLAICE), tmp_path)
    again = read(tmp_path)[0]
    for key in ("landed_share", "landing_weights", "discard_weights"):
        np.testing.assert_array_equal(again.stock[key].values, imported(PLAICE).stock[key].values)
