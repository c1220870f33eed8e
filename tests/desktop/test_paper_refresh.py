"""A written paper is edited as users edit it, and then refreshed."""

import io
import shutil
from copy import deepcopy
from dataclasses import replace
from threading import Event

import docx
import pandas as pd
import pytest
from docx.opc.packuri import PackURI
from docx.opc.part import Part as PackagePart
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm
from PIL import Image
from support import simulate
from word_files import (
    assert_valid,
    cells,
    paragraph,
    pictures,
    table_under,
    text_of,
    through_libreoffice,
    track,
)

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.export import FigureStyle, export_paper, refresh_paper
from halibut_desktop.export.word import Writer, fields, grids, table_editing
from halibut_desktop.figures.description import Listing
from halibut_engine import InputError, Part
from halibut_engine.formats import files
from halibut_engine.project import edits
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import standard

QUICK = FigureStyle(dpi=72)
SUMMARY = "Summary of the assessment"


def ssb(project, year=None):
    summary = project.result(project.run_names[0]).tables["summary"].set_index("year")
    return f"{summary['ssb'][year or summary.index[-1]]:,.0f}"


def fitted(project):
    return project.with_result(engine.run(project))


@pytest.fixture(scope="module")
def before():
    project = simulate(n_years=12, n_ages=4, n_surveys=1)[0]
    project = edits.rename_run(project, project.run_names[0], "Fit")
    parts = [
        Part("text", "We found {{Fit: ssb}} t, against {{Fit: ssb 1995}} t."),
        Part("card", card=Card("passage", ("Fit",), "Trends")),
        Part.of_card("Fit", "Selectivity"),
        Part("card", card=Card("listing", ("Fit",), SUMMARY)),
    ]
    return fitted(project.with_paper(parts=parts).with_run("Fit", {"last_year": 2000}))


@pytest.fixture(scope="module")
def after(before):
    """With one more year."""
    return fitted(before.with_run("Fit", {"last_year": 2001}))


@pytest.fixture(scope="module")
def written(before, tmp_path_factory):
    export_paper(before, None, path := tmp_path_factory.mktemp("paper") / "p.docx", style=QUICK)
    return path


@pytest.fixture
def paper(written, tmp_path):
    return shutil.copy(written, tmp_path / "paper.docx")


def first_field(document, words="We found"):
    """Its five runs."""
    return [run._r for run in paragraph(document, words).runs[1:6]]


def test_the_manuals_paper_keeps_its_words_and_gets_new_numbers(tmp_path, capsys):
    """The worked example of docs/paper.md."""
    project = engine.open_project("sample:greenland-halibut-advice")
    project = project.with_paper(title="Greenland halibut in 2016", authors="A. Scientist")
    outline = project.paper.with_part(
        Part("text", "The stock held {{SSM: ssb}} t in {{SSM: ssb year}}."), "advice"
    ).with_part(Part.of_card("SSM", "Selectivity"), "results")
    kept = [one for one in outline.parts if one.section in ("", "advice", "methods")]
    project = project.with_paper(outline, parts=kept)  # short, so that the test is quick
    export_paper(project, None, path := tmp_path / "paper.docx", style=QUICK)
    assert_valid(path)
    old_pictures, old_text = pictures(path), text_of(path)
    assert f"The stock held {ssb(project)} t in 2015." in old_text

    document = docx.Document(path)
    paragraph(document, "The stock held").add_run(" The group found this reassuring.").italic = True
    paragraph(document, "Selectivity.").add_run(" Note the dome.")
    caption, start = paragraph(document, "Selectivity.")._p, paragraph(document, "Abstract")._p
    start.addprevious(caption.getprevious())
    start.addprevious(caption)
    document.sections[0].header.paragraphs[0].text = "Draft, with {{Advice: advised_catch}} t"
    document.save(path)
    path = through_libreoffice(path)

    survey = "survey_CAN_FALL_2J3K"
    frame = project.table(survey)
    frame.loc[2015] *= 1.5
    engine.save_project(project.with_table(survey, frame), stored := tmp_path / "stock.halibut")
    assert main(["refresh", str(stored), str(path), "--save"]) == 0

    now, text, said = engine.open_project(stored), text_of(path), capsys.readouterr().out
    advice = f"{now.result('Advice').statistics['advised_catch']:,.0f}"
    assert ssb(now) != ssb(project) and ssb(project) not in text and advice not in old_text
    assert f"The stock held {ssb(now)} t in 2015. The group found this reassuring." in text
    assert f"should not exceed {advice} t" in text and "Note the dome." in text
    assert text.index("Selectivity.") < text.index("Abstract")
    assert f"Draft, with {advice} t" in text_of(path, "header")
    assert cells(table_under(docx.Document(path), "Catch scenarios"))[1][1] == advice
    assert len(pictures(path)) == len(old_pictures)
    assert not {one for one, _ in pictures(path)} & {one for one, _ in old_pictures}
    assert f"{ssb(project)} → {ssb(now)}" in said and "by hand" not in said
    assert said.rindex("→") < said.index("rows changed") < said.index("redrawn")
    assert "). →" not in said and ". →" not in said
    (backup,) = path.parent.glob("paper (backup*")
    assert ssb(project) in text_of(backup)
    assert_valid(path, before=backup)


def test_a_paper_that_is_up_to_date_is_not_touched(before, paper, written):
    report = refresh_paper(before, paper)
    assert not (report.changed or report.edited or report.problems or report.backup)
    assert report.unchanged == 7 and paper.read_bytes() == written.read_bytes()


def test_items_are_refreshed_wherever_they_are_copied(before, after, paper):
    document = docx.Document(paper)
    holder = paragraph(document, "Selectivity.")._p.getprevious()
    copy = deepcopy(holder)
    holder.addprevious(copy)
    del copy.xpath(".//wp:docPr")[0].attrib["descr"]  # the picture's own file has the tag too
    small = document.inline_shapes[0]
    small.width, small.height = Mm(50), Mm(25)
    footer = document.sections[0].footer.paragraphs[0]._p
    footer.extend(map(deepcopy, first_field(document)))
    note = parse_xml(
        f'<w:footnotes {nsdecls("w")}><w:footnote w:id="2"><w:p/></w:footnote></w:footnotes>'
    )
    note[0][0].extend(map(deepcopy, first_field(document)))
    kind = "application/vnd.openxmlformats-officedocument.wordprocessingml.footnotes+xml"
    part = PackagePart(PackURI("/word/footnotes.xml"), kind, docx.opc.oxml.serialize_part_xml(note))
    document.part.relate_to(part, docx.opc.constants.RELATIONSHIP_TYPE.FOOTNOTES)
    paragraph(document, "We found").runs[4].underline = True
    table = table_under(document, SUMMARY)
    table.rows[-1].cells[1].paragraphs[0].runs[0].italic = True
    document.add_comment(table.rows[3].cells[1].paragraphs[0].runs, "Is this right?")
    document.save(paper)
    old = pictures(paper)

    report = refresh_paper(after, paper)
    assert not (report.edited or report.problems)
    assert f"We found {ssb(after)} t, against {ssb(after, 1995)} t." in text_of(paper)
    assert ssb(after) in text_of(paper, "footer") and text_of(paper, "footnotes") == ssb(after)
    assert any("SSB in 2000" in one and "SSB in 2001" in one for one in report.notes)
    document = docx.Document(paper)
    assert next(
        one for one in paragraph(document, "We found").runs if one.text == ssb(after)
    ).underline
    table = table_under(document, SUMMARY)
    assert [row[0] for row in cells(table)[-2:]] == ["2000", "2001"] and ssb(after) in cells(table)[
        -1
    ]
    assert [row.cells[1].paragraphs[0].runs[0].italic for row in table.rows[-2:]] == [True, None]
    assert table.rows[3]._tr.xpath(".//w:commentReference")
    new = pictures(paper)
    assert new[0][0] == new[1][0] != old[0][0] and [one[1] for one in new] == [
        one[1] for one in old
    ]
    assert document.inline_shapes[0].height == pytest.approx(Mm(25), rel=0.05)
    assert_valid(paper)

    assert not refresh_paper(after, paper).changed
    refresh_paper(before, paper)  # the table loses its year again
    assert cells(table_under(docx.Document(paper), SUMMARY))[-1][0] == "2000"
    assert_valid(paper)


def test_what_was_edited_by_hand_is_kept_and_reported(after, paper):
    document = docx.Document(paper)
    paragraph(document, "We found").runs[4].text = "about 9,000"
    table_under(document, SUMMARY).rows[2].cells[1].paragraphs[0].runs[0].text = "unknown"
    Image.new("RGB", (40, 30), "red").save(own := io.BytesIO(), "png")
    document.part.related_parts[
        document.element.xpath("//a:blip/@r:embed")[0]
    ]._blob = own.getvalue()
    document.save(paper)
    report = refresh_paper(after, paper)
    assert len(report.edited) == 3 and ssb(after) in report.edited[-1]
    assert f"We found about 9,000 t, against {ssb(after, 1995)} t." in text_of(paper)
    assert "unknown" in text_of(paper) and pictures(paper)[0][0] == own.getvalue()
    assert len(refresh_paper(after, paper).edited) == 3
    assert not refresh_paper(after, paper, overwrite=True).edited
    assert f"We found {ssb(after)} t" in text_of(paper) and "unknown" not in text_of(paper)


def test_a_picture_that_word_has_compressed_is_still_refreshed(after, paper):
    document = docx.Document(paper)
    part = document.part.related_parts[document.element.xpath("//a:blip/@r:embed")[0]]
    image = Image.open(io.BytesIO(part.blob))
    image.resize([round(side * 220 / 300) for side in image.size]).save(
        small := io.BytesIO(), "png"
    )
    part._blob = small.getvalue()
    document.save(paper)
    assert not refresh_paper(after, paper).edited and pictures(paper)[0][0] != small.getvalue()


def test_deletions_and_tracked_changes_are_respected(before, after, paper):
    document = docx.Document(paper)
    for element in (
        paragraph(document, "Selectivity.")._p.getprevious(),
        table_under(document, SUMMARY)._tbl,
    ):
        element.getparent().remove(element)
    document.part.drop_rel(
        next(k for k, one in document.part.rels.items() if "image" in one.reltype)
    )
    inserted = list(map(deepcopy, first_field(document)))
    document.add_paragraph("Again: ")._p.extend(inserted)
    track(inserted, "ins")
    track(first_field(document), "del")
    code = inserted[1].find(qn("w:instrText"))  # Word cuts a code wherever it likes
    inserted[1].addnext(rest := deepcopy(inserted[1]))
    code.text, rest[0].text = code.text[:9], code.text[9:]
    document.save(paper)
    report = refresh_paper(after, paper)
    document = docx.Document(paper)
    assert not (report.edited or report.problems or document.tables or document.inline_shapes)
    assert document.element.xpath("//w:ins//w:t/text()") == [ssb(after)]
    assert document.element.xpath("//w:delText/text()") == [ssb(before)]
    assert_valid(paper)


def test_a_stale_or_unconverged_run_is_said_first_and_by_each_number(before, after, paper):
    stale = before.with_run("Fit", {"last_year": 2001})
    assert "OUT OF DATE" in refresh_paper(stale, paper, refit=False).problems[0]
    assert f"{ssb(before)} [OUT OF DATE] t" in text_of(paper)
    bad = after.with_result(replace(after.result("Fit"), converged=False))
    assert "HAS NOT CONVERGED" in refresh_paper(bad, paper).problems[0]
    document = docx.Document(paper)
    assert document.paragraphs[2].text.startswith("Fit HAS NOT CONVERGED")
    assert next(one for one in document.paragraphs[2].runs if one.text).bold
    assert "NOT CONVERGED" in paragraph(document, SUMMARY).text
    report = refresh_paper(stale, paper)
    assert [one.name for one in report.results] == ["Fit"] and not report.problems
    assert "NOT CONVERGED" not in text_of(paper) and f"We found {ssb(after)} t" in text_of(paper)
    assert not any(one.bold for one in docx.Document(paper).paragraphs[2].runs if one.text)
    assert_valid(paper)


def test_a_renamed_run_is_followed_and_a_lost_one_reported(before, after, paper, tmp_path):
    renamed = edits.rename_run(after, "Fit", "Final").with_run("Fit")
    engine.save_project(renamed, stored := tmp_path / "p.halibut")
    assert not refresh_paper(engine.open_project(stored), paper).problems
    assert f"We found {ssb(after)} t" in text_of(paper) and "Run: Final." in text_of(paper)
    report = refresh_paper(edits.delete_runs(renamed, ["Final"]), paper)
    assert len(report.problems) == 7 and all(
        'no run named "Final"' in one for one in report.problems
    )
    assert f"We found {ssb(after)} t" in text_of(paper)
    assert "OUT OF DATE" in paragraph(docx.Document(paper), SUMMARY).text


def test_the_checks_that_a_paper_shows_are_made_again(before, tmp_path):
    project = before.with_paper(
        parts=[standard("checks")], left_out=[Card.of_runs("Fit", "Retrospective")]
    )
    project = project.with_result(
        engine.diagnose(project, project.result("Fit"), "retrospective", peels=2)
    )
    (remark,) = export_paper(project, None, path := tmp_path / "p.docx", style=QUICK)
    assert "jitter" in remark and "have not been made of this fit: leave one" in text_of(path)
    (*_, result) = refresh_paper(project.with_run("Fit", {"last_year": 2001}), path).results
    rho = result.tables["mohns_rho"].set_index("quantity")["rho"]["ssb"]
    assert "Over peels 1-2" in text_of(path) and f"{rho:+.3f} for SSB" in text_of(path)


@pytest.mark.parametrize("lock", ["~$paper.docx", "~$per.docx", ".~lock.paper.docx#"])
def test_an_open_paper_is_left_whole(after, paper, written, lock):
    paper.with_name(lock).touch()
    for work in (lambda: refresh_paper(after, paper), lambda: export_paper(after, None, paper)):
        with pytest.raises(InputError, match="is open in Word"):
            work()
    assert paper.read_bytes() == written.read_bytes()


def test_a_failure_leaves_the_paper_whole(before, after, paper, written, monkeypatch):
    def refuse(source, target):
        if target.name == paper.name:
            raise PermissionError(13, "sharing violation")
        shutil.move(source, target)

    other = simulate(seed=2)[0]
    with pytest.raises(InputError, match="from another project"):
        refresh_paper(other, paper)
    with pytest.raises(InputError, match="Fit could not run"):
        refresh_paper(before.with_run("Fit", {"first_year": 2050}), paper)
    with pytest.raises(engine.Cancelled):
        refresh_paper(after, paper, progress=lambda *_: cancel.set(), cancel=(cancel := Event()))
    monkeypatch.setattr(files.os, "replace", refuse)
    with pytest.raises(InputError, match="could not be written"):
        refresh_paper(after, paper)
    assert list(paper.parent.iterdir()) == [paper] and paper.read_bytes() == written.read_bytes()
    paper.write_text("Not a document")
    with pytest.raises(InputError, match="not a Word document"):
        refresh_paper(after, paper)


def test_writing_over_an_edited_paper_keeps_a_backup(before, paper):
    short = before.with_paper(parts=before.paper.parts[:1])
    assert not any("kept as" in one for one in export_paper(short, None, paper))
    document = docx.Document(paper)
    document.add_paragraph("A week's work.")
    document.save(paper)
    assert "is kept as" in export_paper(short, None, paper)[-1]
    assert "A week's work." in text_of(next(paper.parent.glob("*backup*")))


def test_a_table_gains_and_loses_columns_sections_and_failures(tmp_path):
    def listing(headings, *rows):
        return Listing(pd.DataFrame(rows), ["", *headings], section_column=True)

    old = listing(["Risk", "A", "B"], ["Soon", "Low", "✗ 9", "2"], ["Soon", "High", "3", "4"])
    new = listing(
        ["Risk", "B", "C", "D"], ["Soon", "Low", "✗ 5", "6", ""], ["Late", "Any", "7", "8", "9"]
    )
    writer = Writer(None, "", "")
    writer.table(old, "Risks.")
    writer.save(path := tmp_path / "t.docx")
    document = docx.Document(path)
    (table,), (grid,) = document.tables, grids.grids(new, 400)
    document.add_comment(table.rows[2].cells[1].paragraphs[0].runs, "Of a column that goes")
    table_editing.update_table(table._tbl, grid, 400)
    assert table_editing.texts_of(table._tbl) == grid.rows
    shaded = table._tbl.xpath(f".//w:tc[w:tcPr/w:shd/@w:fill='{grids.FAILED_SHADE}']")
    assert [fields.text_of(fields.pieces_in(one)) for one in shaded] == ["✗ 5"]
    assert len(table._tbl.xpath(".//w:commentReference | .//w:commentRangeStart")) == 2
    document.save(path)
    assert_valid(path)


def test_a_table_is_widened_for_findings_that_come_later(before, tmp_path):
    project = before.with_paper(parts=[standard("checks")])
    export_paper(project, None, path := tmp_path / "p.docx")
    narrow = docx.Document(path).tables[0].columns[2].width
    checked = engine.diagnose(project, project.result("Fit"), "residuals")
    refresh_paper(project.with_result(checked), path)
    (table,) = docx.Document(path).tables
    assert table.columns[2].width > 2 * narrow and cells(table)[1][0] == "Convergence"
    assert_valid(path)
