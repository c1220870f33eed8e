"""No code outside a model's folder and the registry asks which kind of run it has."""

import ast
import re
from pathlib import Path

import pytest

import halibut_desktop
import halibut_engine
from halibut_engine.project.registry import MODELS

REGISTRY = "halibut_engine.project.registry"
# It records what a past release wrote, which must not follow today's declarations.
FORMAT_1 = "halibut_engine.formats.stored.unchecked_results"
READERS = {  # and writers of a model's own file format, each of which may import that model
    "halibut_engine.formats.exporting.sam_export": "halibut_engine.models.state_space",
    "halibut_engine.formats.exporting.sam_fleets": "halibut_engine.models.state_space",
    "halibut_engine.formats.exporting.sam_options": "halibut_engine.models.state_space",
    "halibut_engine.formats.importing.sam_configuration": "halibut_engine.models.state_space",
    "halibut_engine.formats.importing.scal_files": "halibut_engine.models.scal",
}
ALSO_A_TABLE = "forecast"  # so it counts only beside the word `model` or `kind`


def folder(module):
    return ".".join(module.split(".")[:3])


FOLDERS = {
    kind: folder(getattr(one.fit, "func", one.fit).__module__) for kind, one in MODELS.items()
}


def sources():
    for package in (halibut_engine, halibut_desktop):
        root = Path(package.__file__).parent
        for path in root.rglob("*.py"):
            module = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            if module not in (REGISTRY, FORMAT_1):
                yield module, ast.parse(path.read_text("utf-8"))


def strings(tree):
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def kinds_named(tree):
    texts = strings(tree)
    found = {*texts, *re.findall(r"--model ([\w-]+)", "\n".join(texts))} - {ALSO_A_TABLE}
    for node in ast.walk(tree):
        is_test = isinstance(node, ast.Compare | ast.keyword | ast.Match)
        if is_test and re.search(r"\b(model|kind)\b", ast.unparse(node)):
            found.update(strings(node))
    return found & MODELS.keys()


def folders_reached(tree):
    """Any import from an assessment's folder; of management's, only its declaration."""
    imported = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            imported |= {f"{node.module}.{one.name}" for one in node.names}
        elif isinstance(node, ast.Import):
            imported |= {one.name for one in node.names}
    return {
        own
        for own in FOLDERS.values()
        for name in imported
        if folder(name) == own and (".models." in own or name in (own, f"{own}.MODEL"))
    }


def test_only_a_models_folder_and_the_registry_name_its_kind():
    assert [
        (module, kind)
        for module, tree in sources()
        for kind in kinds_named(tree)
        if folder(module) != FOLDERS[kind]
    ] == []


def test_only_the_registry_and_a_reader_of_its_files_import_a_model():
    assert [
        (module, reached)
        for module, tree in sources()
        for reached in folders_reached(tree) - {folder(module), READERS.get(module)}
    ] == []


@pytest.mark.parametrize(
    "code",
    [
        "if run.model in ('xsa', 'adapt'): pass",
        "PAGES = {'scal': 'page.md'}",
        "shown = run.model == 'forecast'",
        "project.with_run('a', model='forecast')",
        "say('Use --model ssm.')",
        "from halibut_engine.models.vpa.settings import XsaSettings",
        "from halibut_engine.management import mse",
    ],
)
def test_the_search_finds_each_way_of_naming_one(code):
    assert kinds_named(ast.parse(code)) or folders_reached(ast.parse(code))
