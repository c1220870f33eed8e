"""The usual paper of each sample and of two of SAM's stocks, as LibreOffice lays it out.

It prints the length of each, its emptiest page, and how many entries of its table of contents name
the right page. `python tests/benchmarks/papers.py FOLDER [NAME ...]` leaves the papers in FOLDER.
It needs LibreOffice and pdftotext.
"""

import re
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import docx
from sam_stocks import STOCKS, imported
from word_files import assert_valid, through_libreoffice

import halibut_engine as engine
from halibut_desktop.export import FigureStyle, export_paper
from halibut_engine.formats.stored.project_file import sample_folders

TOP, FOOT = 57, 786  # of the text on an A4 page, in points
EVALUATED = {"greenland-halibut-2015": ["M1_O4", "MSE"], "atlantic-halibut-2013": ["SCAL", "HAL"]}
BLIMS = {"north-sea-whiting-2018": 120_000, "north-sea-cod-2021": 70_000}


def project_of(name):
    if name not in BLIMS:
        return engine.open_project(f"sample:{name}").with_paper(runs=EVALUATED.get(name, ()))
    points = {"blim": BLIMS[name], "btrigger": 1.4 * BLIMS[name], "fmsy": 0.2}
    project = imported(name).with_definitions({"framework": "ices", **points})
    return project.with_run("Advice", {"assessment": "SAM"}, model="forecast")


def pages_of(path):
    """Each page's lines of text, with how far down they end."""
    command = ["pdftotext", "-bbox-layout", through_libreoffice(path, "pdf"), "-"]
    return [
        [
            (float(foot), " ".join(re.findall(r">([^<]+)</word>", words)))
            for foot, words in re.findall(r'<line [^>]*yMax="([\d.]+)">(.*?)</line>', page, re.S)
        ]
        for page in subprocess.check_output(command).decode().split("<page ")[1:]
    ]


def measure(name, folder):
    project, started = project_of(name), time.process_time()
    export_paper(project, None, path := folder / f"{name}.docx", style=FigureStyle(dpi=150))
    seconds, pages = time.process_time() - started, pages_of(path)
    assert_valid(path)
    paragraphs = docx.Document(path).paragraphs
    entries = [one.text.split("\t") for one in paragraphs if one.style.name.startswith("toc")]
    right = sum(title in [text for _, text in pages[int(at) - 1]] for title, at in entries)
    ends = [max(foot for foot, _ in page if foot < FOOT + 4) for page in pages[:-1]]
    empty, body = (FOOT - min(ends)) / (FOOT - TOP), int(dict(entries)["Appendix"])
    print(
        f"{name}: appendix from page {body} of {len(pages)}; emptiest page {empty:.0%} empty; "
        f"{right} of {len(entries)} entries right; {seconds:.0f} s with its runs",
        flush=True,
    )
    return body <= 15 and empty < 0.45


if __name__ == "__main__":
    names = sys.argv[2:] or [*sample_folders(), *(one for one in BLIMS if one in STOCKS)]
    outcomes = [measure(name, Path(sys.argv[1]).resolve()) for name in names]
    sys.exit(not all(outcomes))
