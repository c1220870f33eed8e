"""Reading a Word file as its reader would, editing it as a user would, and checking its XML."""

import shutil
import subprocess
import zipfile

import docx
import pytest
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from lxml import etree

# The order of children that ECMA-376 gives each element. Names joined by | may come in any order.
_BLOCKS = "p|tbl|sdt|bookmarkStart|bookmarkEnd|commentRangeStart|commentRangeEnd"
_ORDER = {
    "body": f"{_BLOCKS} sectPr",
    "p": "pPr r|hyperlink|ins|del|fldSimple|bookmarkStart|bookmarkEnd|commentRangeStart|"
    "commentRangeEnd",
    "r": "rPr t|br|tab|fldChar|instrText|delInstrText|delText|drawing|commentReference|"
    "annotationRef|footnoteReference|footnoteRef|separator|continuationSeparator",
    "pPr": "pStyle keepNext keepLines pageBreakBefore framePr widowControl numPr "
    "suppressLineNumbers pBdr shd tabs suppressAutoHyphens kinsoku wordWrap overflowPunct "
    "topLinePunct autoSpaceDE autoSpaceDN bidi adjustRightInd snapToGrid spacing ind "
    "contextualSpacing mirrorIndents suppressOverlap jc textDirection textAlignment "
    "textboxTightWrap outlineLvl divId cnfStyle rPr sectPr pPrChange",
    "rPr": "ins del rStyle rFonts b bCs i iCs caps smallCaps strike dstrike outline shadow emboss "
    "imprint noProof snapToGrid vanish webHidden color spacing w kern position sz szCs highlight "
    "u effect bdr shd fitText vertAlign rtl cs em lang eastAsianLayout specVanish oMath rPrChange",
    "tbl": "tblPr tblGrid tr",
    "tblPr": "tblStyle tblpPr tblOverlap bidiVisual tblStyleRowBandSize tblStyleColBandSize tblW "
    "jc tblCellSpacing tblInd tblBorders shd tblLayout tblCellMar tblLook",
    "tblBorders": "top left|start bottom right|end insideH insideV",
    "tr": "tblPrEx trPr tc",
    "tc": f"tcPr {_BLOCKS}",
    "tcPr": "cnfStyle tcW gridSpan hMerge vMerge tcBorders shd noWrap tcMar textDirection "
    "tcFitText vAlign hideMark",
    "sectPr": "headerReference|footerReference footnotePr endnotePr type pgSz pgMar paperSrc "
    "pgBorders lnNumType pgNumType cols formProt vAlign noEndnote titlePg textDirection bidi "
    "rtlGutter docGrid",
    "style": "name aliases basedOn next link autoRedefine hidden uiPriority semiHidden "
    "unhideWhenUsed qFormat locked rsid pPr rPr tblPr trPr tcPr tblStylePr",
}
_LOOKS = ("pPr", "rPr", "tcPr", "tblPr")
_RANKS = {
    qn(f"w:{parent}"): {
        qn(f"w:{name}"): rank
        for rank, names in enumerate(order.split())
        for name in names.split("|")
    }
    for parent, order in _ORDER.items()
}


def _out_of_order(root):
    for element in root.iter(*_RANKS):
        tags = tuple(child.tag for child in element)
        ranks = [_RANKS[element.tag][tag] for tag in tags]
        repeats = etree.QName(element).localname in _LOOKS and len(set(tags)) < len(tags)
        if repeats or ranks != sorted(ranks):
            yield tags


def _roots(path):
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        assert len(set(names)) == len(names)
        parts = [name for name in names if name.startswith("word/") and name.endswith(".xml")]
        return [etree.fromstring(archive.read(name)) for name in parts]


def assert_valid(path, before=None):
    """Element order, whole fields, full rows, and no link to a part that is not there.

    LibreOffice has faults of its own, so those that the file had `before` are allowed.
    """
    known = {one for root in (_roots(before) if before else ()) for one in _out_of_order(root)}
    for root in _roots(path):
        assert set(_out_of_order(root)) <= known
        marks = [one.get(qn("w:fldCharType")) for one in root.iter(qn("w:fldChar"))]
        assert marks.count("begin") == marks.count("end")
    document = docx.Document(path)
    for table in document.tables:
        count = len(table._tbl.tblGrid)
        assert {sum(cell.grid_span for cell in row.tc_lst) for row in table._tbl.tr_lst} == {count}
    used = set(document.element.xpath("//a:blip/@r:embed"))
    assert used == {key for key, one in document.part.rels.items() if one.reltype.endswith("image")}


def text_of(path, part="document"):
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.startswith(f"word/{part}")]
        roots = [etree.fromstring(archive.read(name)) for name in names]
    lines = (one.itertext(qn("w:t")) for root in roots for one in root.iter(qn("w:p")))
    return "\n".join(map("".join, lines)).replace("\u200b", "")


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def paragraph(document, words):
    return next(one for one in document.paragraphs if words in one.text)


def table_under(document, words):
    after = paragraph(document, words)._p.getnext()
    return next(one for one in document.tables if one._tbl is after)


def pictures(path):
    """The contents and the width of each, in the order of the text."""
    document = docx.Document(path)
    parts = document.part.related_parts
    keys = document.element.xpath("//a:blip/@r:embed")
    return [
        (parts[key].blob, one.width) for key, one in zip(keys, document.inline_shapes, strict=True)
    ]


def track(runs, kind):
    """As a tracked insertion ("ins") or deletion ("del")."""
    change = OxmlElement(f"w:{kind}", {qn("w:id"): "900", qn("w:author"): "A reader"})
    runs[0].addprevious(change)
    change.extend(runs)
    for name, deleted in (("t", "delText"), ("instrText", "delInstrText")) if kind == "del" else ():
        for one in list(change.iter(qn(f"w:{name}"))):
            one.tag = qn(f"w:{deleted}")


def through_libreoffice(path, kind="docx"):
    """Opened and saved again. Returns the new file."""
    if not (program := shutil.which("soffice")):
        pytest.skip("LibreOffice (soffice) is not installed")
    profile, folder = (path.parent / "profile").as_uri(), path.parent / "saved"
    flags = ["--headless", f"-env:UserInstallation={profile}", "--convert-to", kind]
    subprocess.run([program, *flags, "--outdir", folder, path], capture_output=True, timeout=300)
    return folder / f"{path.stem}.{kind}"
