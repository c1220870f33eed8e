"""Every figure of some runs, in a folder, each with its data."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from halibut_desktop.export.contents import comparison, is_table
from halibut_desktop.export.drawing import save_figure
from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.tables import SIMULATED, figure_data, save_csv
from halibut_desktop.figures import data_figures
from halibut_desktop.figures.description import Exhibit, Figure
from halibut_desktop.figures.management import history
from halibut_desktop.figures.models.observations import table_colour
from halibut_desktop.figures.pages import pages
from halibut_desktop.figures.reference_lines import on_pages
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import counted, quoted
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.formats.files import DEVICES, WriteError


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
    stock = project.stock
    tables = {
        one.title: data_figures.exhibits(one, table_colour(stock, one.key)) for one in stock.tables
    }
    yield "data", tables, []
    for result in results:
        found = on_pages(pages(result, stock), project, result)
        yield result.name, found, cautions(project, result)
    compared, exhibits = comparison(project, results)
    said = [text for one in compared for text in cautions(project, one)]
    yield "comparison", {"": exhibits}, said
    if compared:
        yield "history", {"": history.exhibits(project, compared)}, said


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
                if any(only.lower() in one.lower() for one in known_as) and not is_table(exhibit):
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
