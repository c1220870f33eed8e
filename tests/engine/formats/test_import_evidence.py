"""What tables are taken for, what is asked, and the account of it. All numbers are invented."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import halibut_engine as engine

NUMBERS = [[212, 1013, 2243, 451], [289, 829, 2072, 433], [238, 1087, 1508, 368]]
OTHERS = [[127.3, 58.7, 11, 8.8], [226.8, 110.4, 26.2, 4.7], [54, 233.8, 58.6, 12.1]]
WEIGHTS = [[0.165, 0.529, 0.928, 1.455], [0.161, 0.509, 0.938, 1.486], [0.169, 0.55, 0.98, 1.46]]
YEARS = (2011, 2012, 2013)


def wide(rows, factor=1, heading="Year,1,2,3,4+"):
    lines = (
        ",".join(map(str, [y, *np.multiply(row, factor)]))
        for y, row in zip(YEARS, rows, strict=False)
    )
    return "\n".join([heading, *lines]) + "\n"


def long(prefix, rows, suffix=""):
    return "".join(
        f"{prefix}{age},{year},{value}{suffix}\n"
        for year, row in zip(YEARS, rows, strict=True)
        for age, value in enumerate(row, start=1)
    )


@pytest.fixture
def load(tmp_path):
    def load(files, into=None, **roles):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        said = []
        return engine.import_project(tmp_path, into, roles=roles, warn=said.append), said

    return load


def values(project, key):
    return project.stock[key].values.tolist()


def questions(said):
    return [text for text in said if "--role" in text]


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        page.sheet_state = dict(hidden).get(title, "visible")
        for row in [["Year", 1, 2, 3, "4+"], *([y, *r] for y, r in zip(YEARS, rows, strict=True))]:
            page.append(row)
    return book


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_taf_folder(load):
    constant = wide([[0.25] * 4] * 3)
    files = {
        "catage": wide(NUMBERS),
        "latage": wide(NUMBERS, 0.5),
        "datage": wide(NUMBERS, 0.5),
        "wcatch": wide(WEIGHTS),
        "wlandings": wide(WEIGHTS, 1.2),
        "wdiscards": wide(WEIGHTS, 0.8),
        "wstock": wide(WEIGHTS, 0.5),
        "landfrac": constant,
        "natage": wide(NUMBERS, 9),
        "natmort": constant,
        "propf": constant,
        "propm": constant,
        "ibts1": wide(OTHERS),
        "surveytime": "ibts1\n0\n0.25\n",
    }
    project, said = load({f"data/{name}.csv": text for name, text in files.items()})
    assert project.table_names == [
        *("catch_at_age", "catch_weights", "landed_share", "landing_weights", "discard_weights"),
        *("stock_weights", "natural_mortality"),
        *("f_before_spawning", "m_before_spawning", "survey_ibts1"),
    ]
    assert values(project, "catch_at_age") == NUMBERS
    assert values(project, "catch_weights") == WEIGHTS
    assert project.stock["catch_at_age"].includes_discards
    assert project.stock["survey_ibts1"].timing == 0.125
    assert not questions(said)
    for name in ("latage", "datage", "natage"):
        assert any(text.startswith("Not carried over") and name in text for text in said)


def test_landings_and_discards_make_the_catch(load):
    files = {"latage.csv": wide(NUMBERS, 3), "datage.csv": wide(NUMBERS)}
    project, _ = load(files | {"wlandings.csv": wide(WEIGHTS), "wdiscards.csv": wide(WEIGHTS, 0.6)})
    np.testing.assert_allclose(values(project, "catch_at_age"), np.multiply(NUMBERS, 4))
    np.testing.assert_allclose(values(project, "catch_weights"), np.multiply(WEIGHTS, 0.9))
    assert project.stock["catch_at_age"].includes_discards


def test_discards_that_lack_years_are_not_added(load):
    project, said = load({"latage.csv": wide(NUMBERS), "datage.csv": wide(OTHERS[:2])})
    assert values(project, "catch_at_age") == NUMBERS
    assert "landings alone" in questions(said)[0]
    assert any("lack 2013" in text for text in said)


def test_discards_survive_our_workbook_and_an_update(load, tmp_path):
    totals = "Year,Landings,Discards,Catch\n2011,5,1,6\n2012,7,3,10\n2013,4,1,5\n"
    project, _ = load({"sop.csv": totals})
    assert values(project, "landings") == [[6], [10], [5]]
    assert project.stock["landings"].title == "Catch"
    assert load({"sop.csv": "year,catch\n2014,8\n"}, project)[0].stock["landings"].title == "Catch"
    engine.export_inputs(project, tmp_path / "inputs.xlsx")
    assert engine.import_project(tmp_path / "inputs.xlsx").stock == project.stock


@pytest.mark.parametrize(
    ("name", "rows", "key", "reason"),
    [
        ("catch.csv", WEIGHTS, "catch_weights", "as weights do"),
        ("table3.csv", [[0, 0.4, 0.97, 1]] * 3, "maturity", "as maturity does"),
        ("wstock.csv", OTHERS, "stock_weights", "fall with age"),
        ("catage.csv", [[0.1, 0.5, 0.3, 0.1], [0.2, 0.2, 0.5, 0.1]], "catch_at_age", "add up to 1"),
        ("survey_A.csv", [[1] * 4] * 3, "survey_A", "same in every year"),
    ],
)
def test_values_that_do_not_suit_the_name_raise_a_question(load, name, rows, key, reason):
    project, said = load({name: wide(rows)})
    assert project.table_names == [key]
    assert reason in said[0]
    assert f"--role {name}={key}" in said[0]
    assert not questions(load({name: wide(rows)}, **{name: key})[1])


def test_a_title_and_a_name_that_disagree(load):
    _, said = load({"maturity.csv": "Natural mortality\n" + wide([[0.2] * 4] * 3)})
    assert "says Natural mortality, but" in questions(said)[0]


def test_weights_too_heavy_for_kilograms(load):
    grams = wide(WEIGHTS, 1000)
    project, _ = load({"wcatch.csv": grams, "wstock.csv": grams})
    assert {table.unit for table in project.stock.tables} == {"g"}
    assert any("may well be grams" in text for text in load({"wcatch.csv": wide(WEIGHTS)})[1])


def test_roles_for_files_sheets_and_columns(load):
    files = {
        "book.xlsx": saved(workbook({"A": NUMBERS, "B": OTHERS, "Catch": OTHERS})),
        "t.csv": "year,x,x_se,junk\n2011,1,7,3\n2012,2,9,5\n",
        "bad.csv": b"\xff\xfe\x00",
    }
    roles = {"A": "catch_at_age", "book.xlsx:B": "survey_Q1", "bad.csv": "skip", "junk": "skip"}
    project, said = load(files, **roles, x="landings", x_se="survey_Odd")
    assert project.table_names == ["landings", "catch_at_age", "survey_Q1", "survey_Odd"]
    assert values(project, "catch_at_age") == NUMBERS
    assert values(project, "survey_Odd") == [[7], [9]]
    assert not questions(said)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"cach.csv": "skip"}, "Did you mean catch.csv"),
        ({"catch.csv": "catch_at_ages"}, "Did you mean catch_at_age"),
        ({"catch.csv": "maturity", "b.csv": "maturity"}, "Only one table can be"),
    ],
)
def test_bad_roles(load, roles, message):
    with pytest.raises(engine.InputError, match=message):
        load({"catch.csv": wide(NUMBERS), "b.csv": wide(OTHERS)}, **roles)


def test_a_faulty_file_is_reported_first_and_the_rest_imported(load):
    files = {"catage.csv": wide(NUMBERS), "a.xlsx": b"PK\x03\x04", "z.md": "Read me"}
    project, said = load(files | {"maturity.csv": "year,1,2\n2011,x,1\n2012,1,1\n"})
    assert project.table_names == ["catch_at_age"]
    assert "a.xlsx cannot be read" in said[0]
    assert "maturity.csv, line 2, column 2" in said[1]
    assert "z.md" in said[-1]


def test_two_versions_of_a_table(load):
    files = {"catage old.csv": wide(OTHERS), "catage_2014.csv": wide(NUMBERS)}
    project, said = load(files | {"survey_A.csv": wide(OTHERS), "survey A.txt": wide(OTHERS, 2)})
    assert project.table_names == ["catch_at_age", "survey_A"]
    assert values(project, "catch_at_age") == NUMBERS
    assert len(questions(said)) == 2


def test_errors_limits_and_sample_sizes_are_not_data(load):
    text = (
        "year,catch,sigma_catch,trawl_cpue,sigma_trawl_cpue,lower_trawl_cpue,upperCI,num_sets\n"
        "2015,812,0.05,3.4,0.11,2.7,4.2,80\n2016,790,0.05,3.1,0.14,2.4,4.1,85\n"
    )
    project, said = load({"indices.csv": text})
    assert {key: values(project, key) for key in project.table_names} == {
        "landings": [[812], [790]],
        "survey_trawl_cpue": [[3.4], [3.1]],
    }
    for name in ("sigma_catch", "sigma_trawl_cpue", "lower_trawl_cpue", "upperCI", "num_sets"):
        assert any(text.startswith("Not carried over") and f'"{name}"' in text for text in said)


def test_lengths_beside_their_sample_size(load):
    rows = [
        f"{year},F,trawl,{length},{n},{share},8"
        for year, n in ((2018, 410), (2019, 275))
        for length, share in zip((40, 41, 42), (0.1, 0.6, 0.3), strict=True)
    ]
    project, said = load({"x.csv": "\n".join(["year,sex,gear,length,n,proportion,trips", *rows])})
    assert project.table_names == ["lengths_trawl female"]
    assert values(project, "lengths_trawl female") == [[0.1, 0.6, 0.3]] * 2
    assert '"n"' in " ".join(said)


def test_a_long_table_with_timings(load):
    text = "survey,age,year,obs,samp_time\n" + long("Spring,", NUMBERS, ",0.25")
    project, said = load({"index.csv": text + long("Autumn,", OTHERS, ",0.8")})
    assert [(t.name, t.timing, t.values.tolist()) for t in project.stock.surveys] == [
        ("Spring", 0.25, NUMBERS),
        ("Autumn", 0.8, OTHERS),
    ]
    assert said == []


def test_columns_that_belong_to_one_of_two_series(load):
    text = "year,NL,Fall,Fall_n,q0.975,timing_NL\n2011,5,6,50,9,.2\n2012,6,7,60,8,.2\n"
    project, _ = load({"indices.csv": text})
    assert [(one.name, one.timing) for one in project.stock.surveys] == [
        ("NL", 0.2),
        ("Fall", None),
    ]


def test_short_names_that_end_longer_ones(load):
    project, said = load({"cod_cn.csv": wide(NUMBERS), "cod_sw.csv": wide(WEIGHTS)})
    assert project.table_names == ["catch_at_age", "stock_weights"]
    assert not questions(said)


def test_a_csv_is_not_an_index_file(load):
    rows = [f"{year},Spring,{age},1{age}.{year % 10}" for year in YEARS for age in (1, 2)]
    project, _ = load({"indices.csv": "\n".join(["year,survey,age,value", *rows])})
    assert values(project, "survey_Spring")[0] == [11.1, 12.1]


def test_flrs_data_frames(load):
    slots = {"catch.n": NUMBERS, "landings.n": OTHERS, "stock.n": OTHERS, "stock.wt": WEIGHTS}
    text = "slot,unit,season,area,iter,age,year,data\n"
    text += "".join(long(f"{slot},unique,all,unique,1,", rows) for slot, rows in slots.items())
    text += "".join(f"catch,unique,all,unique,1,all,{year},{year - 2000}\n" for year in YEARS)
    project, said = load({"stock.csv": text})
    assert {key: values(project, key) for key in project.table_names} == {
        "landings": [[11], [12], [13]],
        "catch_at_age": NUMBERS,
        "landed_share": np.divide(OTHERS, NUMBERS).tolist(),
        "stock_weights": WEIGHTS,
    }
    assert not questions(said)


def test_seasons_add_up_but_iterations_do_not(load):
    text = "iter,season,age,year,data\n" + long("1,1,", NUMBERS) + long("1,2,", OTHERS)
    project, said = load({"catch_n.csv": text + long("2,1,", OTHERS) + long("2,2,", OTHERS)})
    np.testing.assert_allclose(values(project, "catch_at_age"), np.add(NUMBERS, OTHERS))
    assert "2 iterations" in said[0]


def test_scenarios_are_not_added_up(load):
    text = "scenario,age,year,value\n" + long("base,", NUMBERS) + long("extra,", OTHERS)
    project, said = load({"catch.csv": text})
    assert values(project, "catch_at_age") == NUMBERS
    assert "--role base=catch_at_age" in said[0]


@pytest.mark.parametrize("heading", ["NumAge{}", "N_{}", "Age {} (000s)", "{} yr"])
def test_ages_with_a_prefix(load, heading):
    headings = ",".join(["Year", *(heading.format(age) for age in range(1, 5))])
    project, _ = load({"survey_beam.csv": wide(OTHERS, heading=headings)})
    (survey,) = project.stock.tables
    assert (survey.ages, survey.values.tolist()) == ((1, 2, 3, 4), OTHERS)


@pytest.mark.parametrize("oldest", ["+gp", "Plus group", ">3", ">=4"])
def test_a_plus_group_by_another_name(load, oldest):
    project, _ = load({"catch.csv": wide(NUMBERS, heading=f"Year,1,2,3,{oldest}")})
    assert project.table("catch_at_age")["4+"].tolist() == [451, 433, 368]


def test_a_spoilt_heading_does_not_lose_an_age(load):
    with pytest.raises(engine.InputError, match="column 2 should be an age"):
        load({"catch.csv": wide(NUMBERS, heading="Year,agr 1,2,3,4")})


def test_a_label_spelt_in_two_ways(load):
    text = "survey,age,year,value\n" + long("Spring,", NUMBERS)
    project, _ = load({"x.csv": text.replace("Spring", "SPRING.", 1)})
    assert values(project, "survey_Spring") == NUMBERS
    assert "may be a slip" in load({"x.csv": text.replace("Spring", "Sprng", 1)})[1][0]


def test_numbered_surveys_are_not_ages(load):
    project, _ = load({"indices.csv": wide(OTHERS, heading="Year,Index1,Index2,Index3,Index4")})
    assert [survey.ages for survey in project.stock.surveys] == [()] * 4


@pytest.mark.parametrize("seasons", [("1999/00", "2000/01"), ("1999-2000", "2000-2001*")])
def test_seasons_take_their_first_year(load, seasons):
    project, said = load({"catch.csv": "Season,1,2\n{},120,340\n{},150,310\n".format(*seasons)})
    assert project.stock["catch_at_age"].years == (1999, 2000)
    assert any("first year" in text for text in said)


def test_dashes_marks_and_footnotes(load):
    text = "Year,1,2,3\n2011, 12 , -   , 7 \n2012a,5*,-,8\n\n2012,revised in May\n"
    project, said = load({"catch.csv": text})
    np.testing.assert_equal(values(project, "catch_at_age"), [[12, 0, 7], [5, np.nan, 8]])
    for words in ("read as zero", "read as missing", "footnote's mark", "line 5, column 2"):
        assert words in " ".join(said)


def test_hidden_sheets_are_listed_and_can_be_chosen(load):
    sheets = {"Catch (old)": OTHERS, "Survey draft": OTHERS, "Catch": NUMBERS}
    files = {
        "s.xlsx": saved(workbook(sheets, {"Catch (old)": "hidden", "Survey draft": "veryHidden"}))
    }
    project, said = load(files)
    assert (project.table_names, values(project, "catch_at_age")) == (["catch_at_age"], NUMBERS)
    assert "Survey draft: the sheet is hidden" in said[-1]
    assert values(load(files, **{"Catch (old)": "catch_at_age"})[0], "catch_at_age") == OTHERS


@pytest.mark.parametrize("address", ["K1048576", "XFD2", "H9"])
def test_a_stray_cell_is_named(load, address):
    book = workbook({"Catch": NUMBERS})
    book["Catch"][address] = 5
    project, said = load({"s.xlsx": saved(book)})
    assert values(project, "catch_at_age") == NUMBERS
    assert address in said[-1]


def test_a_strict_workbook(load):
    content = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(saved(workbook({"Catch": NUMBERS}))))
    with zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for space in (b"spreadsheetml", b"officeDocument"):
                usual = b"schemas.openxmlformats.org/%s/2006/" % space
                part = part.replace(usual, b"purl.oclc.org/ooxml/%s/" % space)
            target.writestr(name, part)
    assert values(load({"s.xlsx": content.getvalue()})[0], "catch_at_age") == NUMBERS


PADDING = {
    "iter": lambda at: 1,
    "unit": lambda at: "unique",
    "season": lambda at: "all",
    "cv": lambda at: 0.1 + at / 100,
    "SE of mean": lambda at: 3 + at,
    "lower95": lambda at: 2 + at,
    "n_hauls": lambda at: 40 + at // 4,
    "N": lambda at: 2000 + at // 4,
    "timing": lambda at: 0.25,
    "cohort": lambda at: 2010 + at // 4 - at % 4,
    "id": lambda at: at + 1,
    "comment": lambda at: ["", "new net", "checked"][at % 3],
    "flag": lambda at: 0,
    "mystery": lambda at: at * 37 % 11 + 0.5,
    "": lambda at: "",
}


@settings(max_examples=4 * settings.default.max_examples)
@given(
    st.sampled_from(["year", "Year", "YEAR", "yr", "année"]),
    st.sampled_from(["age", "Age", "age_class", "Age (years)"]),
    st.sampled_from(["value", "data", "obs", "number", "catch", "canum", "fish", "zq"]),
    st.sampled_from([NUMBERS, [[2011, 2012, 2013, 1999], [2012, 1, 2, 3], [2014, 900, 70, 8]]]),
    st.sampled_from(["{}", " {} ", '"{}"']),
    st.data(),
)
def test_a_shuffled_long_table_gives_its_values_or_a_question(year, age, value, rows, pad, data):
    columns = {
        year: lambda at: YEARS[at // 4],
        age: lambda at: at % 4 + 1,
        value: lambda at: rows[at // 4][at % 4],
    }
    extra = data.draw(st.sets(st.sampled_from(sorted(PADDING)), max_size=6))
    columns |= {name: PADDING[name] for name in sorted(extra)}
    order = data.draw(st.permutations(list(columns)))
    lines = [order] + [
        [columns[name](at) for name in order] for at in data.draw(st.permutations(range(12)))
    ]
    said = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "catage.csv"
        path.write_text("\n".join(",".join(map(pad.format, line)) for line in lines), "utf-8")
        project = engine.import_project(path, warn=said.append)
        if questions(said):
            assert "mystery" in extra
            project = engine.import_project(path, roles={value: "catch_at_age"}, warn=said.append)
    assert project.table_names in (["catch_at_age"], ["catch_at_age", "precision_catch_at_age"])
    assert values(project, "catch_at_age") == rows
