"""The manual's worked examples are run as written, and must show what their pages say.

The MSE's is followed in test_workbench.py, and the paper's in test_paper_refresh.py.
"""

import re
import shlex

import pytest
from support import ROOT

import halibut_engine as engine
from halibut_desktop import export
from halibut_desktop.cli import arguments, main
from halibut_desktop.views.help import pages

EXAMPLES = ("own-stock", "from-sam", "yearly-cycle", "length-based", "scripts")
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")
FIGURE = r"\d+(?:,\d{3})+(?:\.\d+)?|\d+\.\d+"  # with a point or a comma, so never a year or an age
README = (ROOT / "README.md").read_text("utf-8")


def is_close(quoted, printed):
    """To its last digit, or to the little by which processors differ."""
    last_digit = 10.0 ** -len(quoted.partition(".")[2])
    quoted, printed = (float(one.replace(",", "")) for one in (quoted, printed))
    return quoted == pytest.approx(printed, rel=1e-4, abs=1.01 * last_digit)


def is_printed(line, output):
    """However it is spaced or wrapped. Three dots stand for any part of a printed line."""
    printed = set(re.findall(FIGURE, output))

    def pattern(part):
        if re.fullmatch(FIGURE, part):
            close = [re.escape(one) for one in printed if is_close(part, one)]
            return f"(?:{'|'.join([*close, '(?!)'])})"
        return r"\S.*" if part == "..." else r"\s+" if part.isspace() else re.escape(part)

    return re.search("".join(map(pattern, re.split(rf"({FIGURE}|\s+)", line.strip()))), output)


def commands(block):
    lines = re.findall(r"(?m)^(?:\.venv/bin/)?halibut (.*)", block.replace("\\\n", ""))
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_worked_example_shows_what_its_page_says(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page, names, output, seen = pages.texts()[f"{name}.md"], {}, "", ""
    for language, block in BLOCK.findall(page):
        if language == "text":
            for line in block.splitlines():
                assert is_printed(line, output), output
        elif language == "sh":
            statuses = [main(words) for words in commands(block)]
            output = "".join(capsys.readouterr())
            assert set(statuses) == {0}, output
        elif language == "python":
            exec(block, names)
            output = capsys.readouterr().out
        seen += block
    # The prose may quote only figures that stand in a block, where they have been checked.
    in_blocks = re.findall(rf"{FIGURE}|\d+", seen)
    for figure in re.findall(FIGURE, BLOCK.sub("", page)):
        assert figure in in_blocks or figure.replace(",", "") in in_blocks, figure


def test_the_other_pages_commands_can_be_typed():
    texts = [README, *(text for name, text in pages.texts().items() if name[:-3] not in EXAMPLES)]
    typed = [one for text in texts for _, block in BLOCK.findall(text) for one in commands(block)]
    assert len(typed) > 30
    for words in {(one[0], *(w for w in one if w[:2] == "--")): one for one in typed}.values():
        arguments.parse(words)


def test_the_manual_names_every_command_flag_and_public_name(capsys):
    def help_of(*command):
        with pytest.raises(SystemExit):
            arguments.parse([*command, "--help"])
        return capsys.readouterr().out

    reference = pages.texts()["command-line.md"]
    names = re.findall(r"(?m)^    ([a-z][\w-]+)", help_of())
    assert {"run", "next-year"} <= set(names)
    for name in names:
        assert f"`halibut {name} " in reference or f"`halibut {name}`" in reference, name
        for flag in re.findall(r"(?m)^  (?:-\w[^,\n]*, )?(--[\w-]+)", help_of(name)):
            assert re.search(rf"{flag}(?![\w-])", reference), (name, flag)
    for name in (*engine.__all__, *export.__all__):
        assert re.search(rf"`{name}\b", pages.texts()["python.md"]), name


def test_the_contents_and_the_readme_list_every_page_alike():
    listed = [name for names in pages.contents().values() for name in names]
    assert sorted([*listed, pages.CONTENTS]) == sorted(pages.texts())
    for group, titles in pages.contents().items():
        links = " · ".join(f"[{title}](docs/{name})" for name, title in titles.items())
        assert f"| {group} | {links} |" in README


def test_every_link_in_the_readme_leads_somewhere():
    for page, heading in re.findall(r"\]\(docs/([^)#]+)#?([^)]*)\)", README):
        assert (pages.FOLDER / page).is_file(), page
        assert not heading or f'id="{heading}"' in pages.as_html(page), heading


def test_a_copy_never_replaces_a_project(tmp_path, capsys):
    (path := tmp_path / "mine.halibut").write_text("mine")
    assert main(["copy", "sample:greenland-halibut-2007", str(path)]) == 2
    assert "exists" in capsys.readouterr().err and path.read_text() == "mine"
