"""The sections of the settings form, and the colours of the key tables."""

import pytest
from PySide6.QtWidgets import QWidget
from support import shared

import halibut_engine as engine
from halibut_desktop.views.runs.key_tables import KeyTablesDialog
from halibut_desktop.views.runs.settings_form import SettingsForm


@pytest.fixture
def herring():
    folder = shared("data/sam/western-baltic-herring-fleets")
    project = engine.import_project(folder, warn=lambda _: None)
    return project, project.find_run("SAM")


def test_a_click_closes_an_open_section_and_another_opens_it(qtbot, herring):
    project, run = herring
    form = SettingsForm()
    qtbot.addWidget(form)
    form.describe(project.describe(run), {}, project.values(run))
    heading, field = next(iter(form.headings.values())), next(iter(form.editors.values()))
    for is_open in (False, True, False):
        heading.click()
        assert field.isVisibleTo(form) == heading.isChecked() == is_open


def test_only_cells_that_share_a_key_share_a_colour(qtbot, herring):
    parent = QWidget()
    qtbot.addWidget(parent)
    cells = KeyTablesDialog(parent, *herring).cells
    fleets = [cells[f"fleet.{name}.f_keys"] for name in "ACDF"]
    assert len({row[-1].background().color().name() for row in fleets}) == 4
    row = fleets[0]
    assert row[-1].background() == row[-2].background()
    assert row[1].background().color().alpha() == 0
    row[2].setText(row[1].text())
    assert row[1].background() == row[2].background() != row[3].background()
