"""Every figure of some runs, in a folder, each with its data."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from halibut_desktop.export.drawing import save_figure
from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.tables import SIMULATED, figure_data, save_csv
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Exhibit, Figure
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import counted, quoted
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.formats.files import DEVICES, WriteError
from halibut_engine.project.registry import is_management


def file_name(text: str, taken: set[str]) -> str:
    """A name that every system accepts, and that differs from those taken by more than case."""
    stem = re.sub(r"[^\w.+]+", "-", text.replace("'", ""))[:70].strip("-.") or "figure"
    stem = f"_{stem}" if DEVICES.match(stem) else stem
    name, number = stem, 1
    while name.lower() in taken:
        number += 1
        name = f"{stem}-{number}"
    taken.add(name.lower())
    return name


def _groups(
    project: Project, results: Sequence[Result]
) -> Iterator[tuple[str, dict[str, list[Exhibit]], list[str]]]:
    """Each subfolder's name, pages and cautions."""
    tables = {
        one.title: [*chain(*cards.table_pages(project, one.key).values())]
        for one in project.stock.tables
    }
    yield "data", tables, []
    for result in results:
        yield result.name, cards.result_pages(project, result), cautions(project, result)
    if fits := [one for one in results if not is_management(one.model)]:
        said = [text for one in fits for text in cautions(project, one)]
        for name, find in (
            ("comparison", cards.comparison_pages),
            ("history", cards.history_pages),
        ):
            yield name, {"": [*chain(*find(project, fits).values())]}, said


def write_figures(
    project: Project,
    results: Sequence[Result],
    folder: Path,
    formats: Sequence[str],
    only: str,
    style: FigureStyle,
    monitor: Monitor,
) -> list[Path]:
    wanted, subfolders = [], set[str]()
    simulated = {table.title for table in project.stock.tables if table.simulated}
    for group, found, said in _groups(project, results):
        subfolder, names = file_name(group, subfolders), set[str]()
        for page, exhibits in found.items():
            caution = " ".join(said) or SIMULATED * (page in simulated)
            for exhibit in (one for whole in exhibits for one in (whole, *whole.parts)):
                name = f"{subfolder}/{file_name(f'{page} {exhibit.title}'.lower(), names)}"
                alias = f"{subfolder}/{file_name(f'{page} {exhibit.alias}', set())}"
                known_as = [name, alias] if exhibit.alias else [name]
                if any(only.lower() in one.lower() for one in known_as) and not exhibit.is_table:
                    wanted.append((folder / name, exhibit, caution))
    written = []
    for number, (stem, exhibit, caution) in enumerate(wanted):
        monitor.report(number / len(wanted), exhibit.title)
        figure = exhibit.build()
        if isinstance(figure, Figure) and figure.panels:
            try:
                stem.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"The folder {stem.parent} cannot be made: {error.strerror}."
                ) from None
            try:
                for kind in formats:
                    save_figure(figure, path := Path(f"{stem}.{kind}"), style, caution)
                    written.append(path)
                save_csv(figure_data(figure), Path(f"{stem}.csv"), caution)
            except WriteError as error:
                raise InputError(
                    f"{error.failure} The export stopped after {counted(len(written), 'figure')}."
                ) from None
    if not written:
        raise InputError(
            f"No figure's name holds {quoted(only)}." if only else "There are no figures."
        )
    return written
