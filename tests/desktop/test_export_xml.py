"""Templates from other word processors, and text that XML cannot hold."""

import io
import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import docx
import openpyxl
import pytest
from docx.shared import Pt, Twips
from support import simulate

import halibut_engine as engine
from halibut_desktop.export import export_figures, export_paper


@pytest.fixture(scope="module")
def project():
    return simulate(n_years=8, n_surveys=1)[0]


def paper_from(project, folder, member, change):
    """With a template whose first heading is 31 points high, and which `change` has rewritten."""
    own = docx.Document()
    own.styles["Heading 1"].font.size = Pt(31)
    own.save(blank := io.BytesIO())
    with zipfile.ZipFile(blank) as source, zipfile.ZipFile(folder / "own.docx", "w") as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, change(content.decode()) if name == member else content)
    export_paper(project, [], folder / "p.docx", sections="data", template=folder / "own.docx")
    return docx.Document(folder / "p.docx")


def test_lengths_may_be_fractions_as_google_docs_writes_them(project, tmp_path):
    def fractions(xml):
        xml = re.sub(r'w:left="\d+"', 'w:left="1133.8582677165355"', xml)
        return re.sub(r'w:w="\d+"', 'w:w="11905.511811023624"', xml)

    page = paper_from(project, tmp_path, "word/document.xml", fractions).sections[0]
    assert (page.left_margin, page.page_width) == (Twips(1134), Twips(11906))


@pytest.mark.parametrize(
    "names",
    [
        {"heading ": "Heading ", "caption": "Caption"},  # LibreOffice
        {'"Normal"/>': '"normal"/>', "heading ": "HEADING "},
        {"heading ": "Titre ", '<w:name w:val="Normal"': '<w:name w:val="Standard"'},
        {'"Heading1"': '"berschrift1"'},  # Word in German
    ],
)
def test_a_templates_styles_are_used_however_they_are_named(project, tmp_path, names):
    def renamed(xml):
        for old, new in names.items():
            xml = xml.replace(old, new)
        return xml

    paper = paper_from(project, tmp_path, "word/styles.xml", renamed)
    ids = [style.style_id for style in paper.styles]
    assert len(set(ids)) == len(ids) == len(docx.Document().styles) + 3
    assert next(one for one in paper.paragraphs if one.text == "Data").style.font.size == Pt(31)


@pytest.mark.parametrize("character", ["\ufffe", "\uffff", "\x0b", "\ud800"])
def test_every_export_drops_what_xml_cannot_hold(project, tmp_path, character):
    text = f"from{character}PDF"
    survey = replace(project.stock.surveys[0], unit=text)
    stock = project.stock.with_tables([survey])
    project = replace(project, name=text, description=text, stock=stock)
    engine.export_workbook(project, [], tmp_path / "results.xlsx")
    about = openpyxl.load_workbook(tmp_path / "results.xlsx")["About"]
    assert ("About the data", "from PDF") in about.values
    export_paper(project, [], tmp_path / "p.docx", sections="data")
    assert docx.Document(tmp_path / "p.docx").paragraphs[0].text == "from PDF"
    figures = export_figures(project, [], tmp_path, formats="svg", only="survey")
    assert "from PDF" in "".join(
        "".join(ElementTree.parse(f).getroot().itertext()) for f in figures
    )
    engine.export_lowestoft(project, tmp_path)
    assert (tmp_path / "index.dat").read_text().startswith("from PDF")
