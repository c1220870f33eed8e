import dataclasses
import importlib
import pkgutil

import settings_reference

import halibut_engine
from halibut_engine.settings.declaring import declared


def test_the_manual_lists_the_settings_as_they_are_declared():
    written = settings_reference.PAGE.read_text("utf-8")
    assert written == settings_reference.text(), "Run python tests/settings_reference.py."


def test_no_setting_is_missing_from_the_manual():
    written = settings_reference.PAGE.read_text("utf-8").replace("\\", "")
    modules = pkgutil.walk_packages(halibut_engine.__path__, "halibut_engine.")
    missing = {
        (found.__name__, one.key)
        for module in modules
        for found in vars(importlib.import_module(module.name)).values()
        if isinstance(found, type) and dataclasses.is_dataclass(found)
        for one in declared(found)
        if f"{one.key}` | {one.help}" not in written
    }
    assert not missing
