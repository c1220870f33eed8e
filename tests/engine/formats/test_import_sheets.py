import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from support import shared

import halibut_engine as engine
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import merging, updating
from halibut_engine.formats.importing.drafts import ImportOptions
from halibut_engine.formats.importing.sources import read_sources
from halibut_engine.formats.stored.stored_tables import table_to_csv

EXPECTED = "year,1,2,3+\n2001,0,1234.5,7\n2002,,20,8\n2003,5,30,9\n"
ROWS = [["year", 1, 2, "3+"], [2001, 0, 1234.5, 7], [2002, None, 20, 8], [2003, 5, 30, 9]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="catch.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sources([tmp_path / name], ImportOptions(**options))

    return read


@pytest.fixture
def read_book(tmp_path):
    def read_book(rows, title="Catch", merge=None):
        book = openpyxl.Workbook()
        book.active.title = title
        for row in rows:
            book.active.append(row)
        if merge:
            book.active.merge_cells(merge)
        book.save(tmp_path / "book.xlsx")
        return read_sources([tmp_path / "book.xlsx"])

    return read_book


def as_csv(reading):
    (draft,) = reading.drafts
    return table_to_csv(draft.table())


@pytest.mark.parametrize(
    "text",
    [
        EXPECTED,
        "Year;Age 1;Age 2;AGE 3+\r\n2001;0;1.234,5;7\r\n2002;NA;20;8\r\n2003;5;30;9",
        "\ta1\ta2\ta3+\r2001\t0\t1 234,5\t7\r2002\t-\t20\t8\r2003\t5\t30\t9\r",
        '"","year","X1","X2","X3."\n"1",2001,0,"1,234.5",7\n"2",2002,-1,20,8\n"3",2003,5,30,9\n',
        '"1" "2" "3+"\n"2001" 0 1234.5 7\n"2002" NA 20 8\n"2003" 5 30 9\n',
        "age,2001,2002,2003\n1,0,,5\n2,1234.5,20,30\n3+,7,8,9\nTotal,1241.5,28,44\n",
        "Catch, "
        "2001-2003\n\nyear,1,2,3+,Total\n2003,5,30,9,44\n\n2002,,20,8,28\n"
        "2001,0,1234.5,7,1\nSum,5,1284.5,24,\nSource: us\n",
        "age,year,n\n1,2001,0\n2,2001,1234.5\n3+,2001,7\n2,2002,20\n3+,2002,8\n1,2003,5\n2,2003,30\n3+,2003,9\n",
        "year,age,value\n2001,1,0\n,2,1234.5\n,3+,7\n2002,1,\n,2,20\n,3+,8\n2003,1,5\n,2,30\n,3+,9\n",
        "year,1,2,3+\n2001,0,1234.5,7\nnew vessel,,,\n2002,,20,8\nyear,1,2,3+\n2003,5,30,9\n",
        "sep=|\nyear|1|2|3+\n2001|0|1.2345e3|7\n2002||20|8\n2003|5|30|9\n",
        "1,year,3+,2\n0,2001,7,1234.5\n,2002,8,20\n5,2003,9,30\n",
    ],
)
def test_layouts_and_spellings(read, text):
    assert as_csv(read(text)) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert (
        as_csv(read(("Pêche\n" + EXPECTED.replace("year", "année")).encode(encoding))) == EXPECTED
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXPECTED.replace("20,", "2O,"), r"line 3, column 3 \(2002, age 2\).*not a number"),
        (EXPECTED.replace("2002", "2OO2"), "line 3, column 1 should be a year"),
        (EXPECTED.replace("2003", "2OO3"), "line 4, column 1 should be a year"),
        (EXPECTED.replace("2001", "2OO1"), "line 2, column 1 should be a year"),
        (EXPECTED.replace("2002", "202"), "line 3, column 1 should be a year"),
        (EXPECTED.replace("2002", "2001"), "also given at line 2"),
        (EXPECTED.replace("20,8", "20,5,8"), "line 3, column 5 has a value but no heading"),
        (EXPECTED.replace("2,3+", "2+,3"), "is a plus group, but there are older ages"),
        ("year;1;2\n2001;0,5;0,25\n2002;0.5;0,1\n", "does not fit the decimal mark"),
        ("year;1;2\n2001;0,5;5.764\n2002;0,6;3,1\n", "line 2, column 3.*another decimal mark"),
        ("year,1,2,x,4\n2001,1,2,3,4\n2002,1,2,3,4\n", "line 1, column 4 should be an age"),
        (EXPECTED.replace("year,1,", "year,,"), "line 2, column 2 has a value but no age"),
        ("2001,1,2\n2002,3,4\n", "no ages above the columns"),
        ("year,1,900\n2001,1,2\n2002,1,2\n", "1 to 200 ages"),
        ("just words\n", "No table was found"),
        ("", "is empty"),
    ],
)
def test_faults_are_named_and_never_read_past(read, text, message):
    with pytest.raises(engine.InputError, match=message):
        as_csv(read(text))


def test_an_ambiguous_mark_is_reported_and_can_be_set(read):
    text = "year;1;2\n2001;1.234;56\n2002;789;2.000\n"
    (guessed,), (told,) = read(text).drafts, read(text, decimal=".").drafts
    assert guessed.values[0, 0] == 1234
    assert "could hold a decimal mark or a thousands separator" in guessed.guesses["decimal"]
    assert told.values[0, 0] == 1.234
    assert "decimal" not in told.guesses


def test_values_that_look_like_years_or_ages_are_values(read):
    text = "year,1,2,3\n2001,2002,2003,2004\n2002,1,2,3\n2003,1990,1991,1992\n"
    assert as_csv(read(text)) == text


def test_a_long_file_of_several_surveys(read):
    rows = [
        f"{name},{year},{age},{year - 2000 + age},0.2"
        for name in "AB"
        for year in (2001, 2002)
        for age in (1, 2)
    ]
    reading = read("survey,year,age,index,cv\n" + "\n".join(rows), "indices.csv")
    assert [(one.role, one.name, one.values.tolist()) for one in reading.drafts] == [
        (Role.SURVEY, name, [[2, 3], [3, 4]]) for name in "AB"
    ] + [(Role.PRECISION, f"survey_{name}", [[0.2, 0.2]] * 2) for name in "AB"]


def test_several_tables_on_one_sheet(read_book):
    rows = [["Table 1. Catch numbers ('000s)", None, None, None, None, "Stock weights (g)"]]
    rows += [[*row, None, *row] for row in ROWS]
    rows += [[], ["Landings"], ["Year", "tonnes"], [2001, 10], [2002, 20], [2003, 30], []]
    rows += [["Age", 1, 2, "3+"], ["Maturity", 0, 0.5, 1], ["M", 0.3, 0.2, 0.2]]
    project = merging.merged(engine.Project("x"), read_book(rows, "Sheet1"))
    units = {table.key: table.unit for table in project.stock.tables}
    assert units == {
        "landings": "t",
        "catch_at_age": "thousands",
        "stock_weights": "g",
        "maturity": "proportion",
        "natural_mortality": "per year",
    }
    assert table_to_csv(project.stock["stock_weights"]) == EXPECTED
    assert project.table("maturity").to_numpy().tolist() == [[0, 0.5, 1]] * 3


def test_merged_headings_and_numbers_as_text(read_book):
    rows = [["Year", "Age"], [None, "1", "2", "3+"], ["2001", "0", " 1,234.5 ", 7], *ROWS[2:]]
    assert as_csv(read_book(rows, merge="B1:D1")) == EXPECTED


def test_a_formula_without_a_value_is_not_taken_for_missing(read_book):
    with pytest.raises(engine.InputError, match=r"cell C3 \(2002, age 2\).*no stored value"):
        as_csv(read_book([*ROWS[:2], [2002, None, "=10*2", 8], ROWS[3]]))


def test_a_formula_with_a_stored_value(read_book, tmp_path, read):

    read_book([*ROWS[:2], [2002, None, "=10*2", 8], ROWS[3]])
    content = io.BytesIO()
    with zipfile.ZipFile(tmp_path / "book.xlsx") as source, zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            target.writestr(
                name,
                source.read(name)
                .replace(b"</f><v />", b"</f><v>20</v>")
                .replace(b"</f><v></v>", b"</f><v>20</v>"),
            )
    assert as_csv(read(content.getvalue(), "book.xlsm")) == EXPECTED


def test_an_old_excel_file(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Catch")
    for row, values in enumerate(ROWS):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(str(tmp_path / "old.XLS"))
    assert as_csv(read_sources([tmp_path / "old.XLS"])) == EXPECTED


def test_an_unnamed_table_is_not_guessed_silently(read):
    (draft,) = read(EXPECTED, "table7.csv").drafts
    assert any("taken for a survey" in doubt for doubt in draft.doubts)
    assert any("No timing" in doubt for doubt in draft.doubts)


def test_the_papers_csv_folder_gives_the_samples_tables(sample):
    project = engine.import_project(shared("data/greenland-halibut-2015"), warn=lambda _: None)
    assert len(project.table_names) == 11
    for name in project.table_names:
        assert project.table(name).equals(sample.table(name))


def test_the_yearly_update_changes_only_its_own_years(sample, tmp_path):
    (tmp_path / "landings.csv").write_text("year,landings (kt)\n2015,15.3\n2016,14\n")
    (tmp_path / "survey_eu_sumr_3l.csv").write_text(
        "year," + ",".join(map(str, range(1, 15))) + "+\n2016" + ",1" * 14
    )
    said = []
    updated = engine.import_project(tmp_path, sample, warn=said.append)
    changes = updating.changes(sample.stock, updated.stock)
    assert [(one.place, one.old, one.new) for one in changes[:2]] == [
        ("2015", "15270", "15300"),
        ("2016", "missing", "14000"),
    ]
    assert len(changes) == 16
    assert said == []
    assert updated.runs == sample.runs
    assert updated.stock["survey_EU_SUMR_3L"].timing == 0.625
    assert np.array_equal(updated.table("landings").iloc[:40], sample.table("landings").iloc[:40])


def test_an_update_with_another_plus_group_is_refused(sample, tmp_path):
    (tmp_path / "catch.csv").write_text("year,1,2,3+\n2016,1,2,3\n")
    with pytest.raises(engine.InputError, match=r"ages 1-14\+ in the project but 1-3\+"):
        engine.import_project(tmp_path / "catch.csv", sample)
