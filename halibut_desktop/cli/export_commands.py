"""`halibut export`, `refresh` and `selftest`."""

import argparse
import re
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import halibut_engine as engine
from halibut_desktop.cli.console import FAILED, SUCCESS, progress_line, say, warn
from halibut_desktop.cli.session import (
    attempt,
    chosen_runs,
    current,
    open_for_change,
    require_workbook,
    status,
)
from halibut_desktop.export import FigureStyle, export_figures, export_paper, refresh_paper
from halibut_desktop.export.handing_in import HandIn, advice_of, assessment_of, home_with_codes
from halibut_desktop.export.options import FORMATS, SECTIONS, STYLE_LIMITS, chosen
from halibut_desktop.export.paper.report import OtherProject
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.formats.exporting.workbook_contents import GROUPS
from halibut_engine.formats.stored.project_file import is_sample, save_unless_changed
from halibut_engine.project.registry import is_management
from halibut_engine.project.workload import workload

_PAPER, _WORKBOOK, _FOLDER = "a .docx file", "an .xlsx file", "a folder of figures"
_SHEET, _SAG, _TAF = "an advice sheet", "an .xml file", "TAF tables"
_FLAG_IS_FOR = {
    "sections": [_PAPER],
    "contents": [_WORKBOOK],
    "template": [_PAPER, _SHEET],
    "format": [_FOLDER],
    "only": [_FOLDER],
    "width": [_FOLDER],
    "font_size": [_PAPER, _SHEET, _FOLDER],
    "dpi": [_PAPER, _SHEET, _FOLDER],
    "grey": [_PAPER, _SHEET, _FOLDER],
    "retro": [_PAPER, _WORKBOOK, _FOLDER, _SAG],
    "diagnose": [_PAPER, _WORKBOOK, _FOLDER],
}


def add_export_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", metavar="RUN", nargs="*")
    add(
        "-o",
        "--output",
        metavar="PATH",
        required=True,
        help=".xlsx, .docx, .xml for ICES Standard Graphs, or a folder",
    )
    inputs = parser.add_mutually_exclusive_group()
    inputs.add_argument("--inputs", action="store_true", help="only the input tables")
    inputs.add_argument("--lowestoft", action="store_true", help="the inputs, into the folder PATH")
    inputs.add_argument(
        "--sam", action="store_true", help="a SAM run, into the folder PATH, to repeat it in R"
    )
    inputs.add_argument("--taf", action="store_true", help="TAF tables, into the folder PATH")
    inputs.add_argument(
        "--advice-sheet", action="store_true", help="of a forecast, as a .docx file"
    )
    add("--retro", metavar="N", type=int, help="refit with N retrospective peels")
    add(
        "--diagnose",
        action="store_true",
        default=None,
        help="first make every check of each assessment",
    )
    add(
        "--sections",
        metavar="LIST",
        help="in place of the paper's outline, all of: " + ",".join(SECTIONS),
    )
    add("--contents", metavar="LIST", help=f"of the workbook: {','.join(GROUPS)}, or result tables")
    add("--template", metavar="FILE", help="a .docx whose styles and page layout the paper takes")
    add("--format", metavar="LIST", help="of the figures: png (default), svg, pdf")
    add("--only", metavar="TEXT", help="only the figures whose file names hold this")
    for flag, key in (("--width", "width_mm"), ("--font-size", "font_size"), ("--dpi", "dpi")):
        label, unit, _, _ = STYLE_LIMITS[key]
        text = f"{label.lower()} of the figures (default: {getattr(FigureStyle, key)})"
        add(flag, metavar=unit.upper(), type=float, help=text)
    add("--grey", action="store_true", default=None, help="figures without colour")


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    if kind := {".docx": _PAPER, ".xlsx": _WORKBOOK, ".xml": _SAG}.get(suffix):
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist.")
        return kind
    if path.is_file() or (re.fullmatch(r"\.[a-z]{2,7}", suffix) and not path.is_dir()):
        raise InputError(
            f"The name must end in .xlsx or .docx (or .xml, for Standard Graphs), or be a folder, "
            f"unlike {path.name}."
        )
    return _FOLDER


def _checked_kind(options: argparse.Namespace) -> str:
    """Bad flags are refused before any run starts."""
    kind = _TAF if options.taf else _kind(Path(options.output))
    kind = _SHEET if options.advice_sheet else kind
    for flag, kinds in _FLAG_IS_FOR.items():
        if getattr(options, flag) is not None and kind not in kinds:
            raise InputError(f"--{flag.replace('_', '-')} is for {' or '.join(kinds)}.")
    if options.template and not Path(options.template).is_file():
        raise InputError(f"There is no file {options.template}.")
    return kind


def _style(options: argparse.Namespace) -> FigureStyle:
    given = {"width_mm": options.width} | {
        key: getattr(options, key) for key in ("font_size", "dpi", "grey")
    }
    return FigureStyle(**{key: value for key, value in given.items() if value is not None})


def _writer(options: argparse.Namespace, kind: str) -> Callable[..., object]:
    if kind == _WORKBOOK:
        return lambda *what, progress: engine.export_workbook(*what, contents=options.contents)
    style = _style(options)
    if kind == _PAPER:
        sections = chosen(options.sections, SECTIONS, "section") if options.sections else None
        return partial(export_paper, sections=sections, template=options.template, style=style)
    formats = chosen(options.format or "png", FORMATS, "format")
    return partial(export_figures, formats=formats, only=options.only or "", style=style)


def _result(project: Project, name: str, options: argparse.Namespace) -> Result:
    if is_management(project.find_run(name).model):
        stored, load = project.result(name), workload(project, name)
        if load.fits and not options.runs and not (stored and project.is_current(stored)):
            raise InputError(f"{name} has no current result. {load.text} Name it to run it.")
        return current(project, name)
    result = attempt(project, name, options.retro) if options.retro else current(project, name)
    if options.diagnose and result.converged:
        with progress_line(name, "Checking") as progress:
            return engine.diagnose(project, result, None, progress, peels=options.retro or None)
    return result


def _export_sam(project: Project, options: argparse.Namespace) -> int:
    from halibut_engine.formats.exporting import sam_export

    if len(options.runs) != 1:
        raise InputError("With --sam, name the one run to export.")
    sam_export.refuse_other_models(project, options.runs[0])
    result = current(project, options.runs[0])
    for remark in sam_export.export_sam(project, result, options.output) if result.tables else ():
        say(remark)
    return status([result])


def _hand_in(project: Project, options: argparse.Namespace, kind: str) -> int:
    if len(options.runs) > 1:
        raise InputError(f"Name only one run for {kind}.")
    path, template = Path(options.output), options.template and Path(options.template)
    name = (advice_of if kind == _SHEET else assessment_of)(project, next(iter(options.runs), None))
    with progress_line(path.name, "Writing") as progress:
        work = HandIn(project, Monitor(progress))
        if kind == _SHEET:
            remarks = work.advice_sheet(name, path, template, _style(options))
        else:
            remarks = work.taf(name, path) if kind == _TAF else work.sag(name, path, options.retro)
    result = current(work.project, name)
    for remark in remarks:
        say(remark)
    return status([result])


def _paper(project: Project, options: argparse.Namespace, write: Callable[..., Any]) -> int:
    from halibut_desktop.export.paper import plan, preparing

    names, quoted = chosen_runs(project, options.runs), []
    if not options.sections:
        names = plan.with_sources(
            project, names if options.runs else plan.usual_runs(project) or names
        )
        quoted = [one for one in plan.quoted_runs(project) if not preparing.is_long(project, one)]
    recipes, results = preparing.earlier_checks(project, names + quoted), []
    for name in names:
        stored = project.result(name)
        if stored and not options.runs and preparing.is_long(project, name):
            warn(f"{name} is out of date, and the paper says so. Name it to run it.")
            results.append(stored)
            continue
        results.append(_result(project, name, options))
        project = project.with_result(results[-1]) if results[-1].tables else project
    if any(result.tables for result in results):
        with progress_line(Path(options.output).name, "Writing") as progress:
            project = preparing.prepared(project, quoted, recipes, Monitor(progress))
            finished = [project.result(one.name) for one in results if one.tables]
            remarks = write(project, finished, options.output, progress=progress)
        for remark in remarks:
            warn(remark + " --diagnose makes them." * (plan.LACKS in remark))
    return status(results)


def add_refresh_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", metavar="PAPER", help="a .docx file that this program wrote")
    add("--no-refit", action="store_true", help="mark runs that are out of date, and run nothing")
    add("--overwrite", action="store_true", help="also replace the items that were edited by hand")
    add("--other-project", action="store_true", help="accept a paper from another stock's data")
    add("--save", action="store_true", help="store the results of the runs that it makes")


def refresh(options: argparse.Namespace) -> int:
    if options.save and is_sample(options.project):
        raise InputError("--save cannot change a sample. Make a copy first, with halibut copy.")
    project, stamp = open_for_change(options.project)
    try:
        with progress_line(Path(options.paper).name, "Refreshing") as progress:
            report = refresh_paper(
                project,
                options.paper,
                refit=not options.no_refit,
                overwrite=options.overwrite,
                other_project=options.other_project,
                progress=progress,
            )
    except OtherProject as error:
        raise InputError(f"{error} If this is the right project, add --other-project.") from None
    print(report)
    if options.save and report.results:
        save_unless_changed(
            reduce(Project.with_result, report.results, project), options.project, stamp
        )
    return FAILED if report.problems else SUCCESS


def export(options: argparse.Namespace) -> int:
    project = home_with_codes(engine.open_project(options.project, warn=warn), options.runs)
    if options.lowestoft:
        for remark in engine.export_lowestoft(project, options.output):
            say(remark)
        return SUCCESS
    if options.sam:
        return _export_sam(project, options)
    if options.inputs:
        require_workbook(options.output)
        engine.export_inputs(project, options.output)
        return SUCCESS
    if (kind := _checked_kind(options)) in (_SHEET, _SAG, _TAF):
        return _hand_in(project, options, kind)
    write = _writer(options, kind)
    if kind == _PAPER:
        return _paper(project, options, write)
    results = [_result(project, name, options) for name in chosen_runs(project, options.runs)]
    if finished := [result for result in results if result.tables]:
        with progress_line(Path(options.output).name, "Writing") as progress:
            write(project, finished, options.output, progress=progress)
    return status(results)


def selftest(options: argparse.Namespace) -> int:
    from halibut_desktop.selftest import self_test

    with progress_line("the self-test") as progress:
        outcome = self_test(Monitor(progress))
    print(outcome.report())
    return SUCCESS if outcome.passed else FAILED
