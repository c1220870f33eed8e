"""`halibut run`, `adopt` and `list`."""

import argparse
import re
import textwrap
from collections.abc import Sequence

import halibut_engine as engine
from halibut_desktop.cli.about_commands import print_about
from halibut_desktop.cli.console import SUCCESS, say, warn
from halibut_desktop.cli.session import (
    Session,
    argument,
    attempt,
    chosen_runs,
    current,
    open_for_change,
)
from halibut_desktop.figures.description import shown
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import quoted, spans
from halibut_engine.diagnostics.quantities import HEADLINE, available, reported
from halibut_engine.formats.exporting.headings import heading
from halibut_engine.formats.stored.project_file import save_unless_changed
from halibut_engine.models.base import SOURCE
from halibut_engine.project import adoption, run_remarks
from halibut_engine.project.project import Run
from halibut_engine.project.registry import model_named
from halibut_engine.project.standing import standing


def pairs(texts: list[str], flag: str) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes NAME=VALUE, not {quoted(text)}.")
    return {key.strip(): value for key, _, value in (text.rpartition("=") for text in texts)}


def setting_pairs(texts: list[str], flag: str) -> dict[str, str]:
    """A name in the key or in the value may hold "=" too, as in om.M=0.2.m=0.2."""
    found: dict[str, str] = {}
    for text in texts:
        match = re.fullmatch(r"\s*((?:tune\.|grid\.)?\w+|.+\.[a-z_]\w*)\s*=(.*)", text, re.DOTALL)
        found |= {match[1]: match[2]} if match else pairs([text], flag)
    return found


def run(options: argparse.Namespace) -> int:
    session = Session(options)
    project, changes = session.project, setting_pairs(options.set, "--set")
    if options.model:
        if options.runs:
            raise InputError("Give either the names of runs or --model, not both.")
        names = [project.unused_run_name(model_named(options.model).kind)]
        project = project.with_run(names[0], changes, model=options.model)
    else:
        names = chosen_runs(project, options.runs)
        for name in names if changes else ():
            project = project.with_run(name, changes)
            for text in run_remarks.renamings(session.project, project, name):
                say(f"{name}: {text}")
    for name in names:
        if name in project.run_names:  # refuse bad settings before any run starts
            project.values(project.find_run(name))

    session.project, unasked = project, {}
    for name in set(names).intersection(project.run_names):
        if not (changes if options.model else project.find_run(name).settings).get(SOURCE):
            unasked[name] = _choice_of_assessment(project, project.find_run(name))
    for name, notes in unasked.items() if options.json else ():
        for text in notes:
            say(f"{name}: {text}")
    return session.finish(
        [attempt(project, name, options.retro, options.cluster) for name in names],
        lambda result: report(result, project, unasked.get(result.name, ())),
    )


def _choice_of_assessment(project: Project, run: Run) -> list[str]:
    """What to say of a run that was not told which assessment to rest on, if there are several."""
    chosen = project.values(run).get(SOURCE)
    others = [name for name in project.context(run).candidates if name != chosen]
    if not (chosen and others):
        return []
    flags = " or ".join(f"--set {argument(f'{SOURCE}={name}')}" for name in others)
    return [f"It rests on the assessment {chosen}, as none was named. For another, use {flags}"]


def adopt(options: argparse.Namespace) -> int:
    project, stamp = open_for_change(options.project)
    result = current(project, options.run)
    project = engine.adopt(project, result)
    # Again, since it no longer assumes anything, or differs from the stock.
    project = project.with_result(engine.run(project, result.name))
    save_unless_changed(project, options.project, stamp)
    for row in result.tables[adoption.PROPOSED].to_dict("records"):
        print(f"{row['key']:12} {row['value']:<10.8g} {row['basis']}")
    return SUCCESS


def printed_columns(result: Result) -> list[str]:
    """A blank one keeps its place, for scripts that read the text."""
    return HEADLINE if set(HEADLINE) <= set(reported(result)) else available(HEADLINE, result)


def report(result: Result, project: Project | None = None, notes: Sequence[str] = ()) -> str:
    """Given the project, it says how an assessment stands against the reference points."""
    from halibut_engine.formats.exporting.catch_options import footnote, options_text

    lines = [f"{result.name} ({result.seconds:.2f} s): {result.verdict}"]
    if project and (status := standing(project.home_of([result.name]), result).status):
        lines.append(f"  Status: {status}")
    lines += [f"  Note: {note}" for note in (*notes, *result.caveats, *result.notes)]
    lines += [f"  {heading(key, result)}: {value:.8g}" for key, value in result.statistics.items()]
    if "summary" in result.tables:
        names = printed_columns(result)
        latest = result.tables["summary"].tail(5)[["year", *names]]
        formats = {name: f"{{:,.{3 if name == 'fbar' else 0}f}}".format for name in names}
        headings = ["  " + heading(column, result) for column in latest.columns]
        lines += ["", latest.to_string(index=False, header=headings, formatters=formats, na_rep="")]
    if "performance" in result.tables:
        lines += _evaluation(result)
    if "catch_options" in result.tables:
        lines += ["", options_text(result).to_string(index=False), footnote(result)]
    if "advice" in result.tables:
        lines += ["", result.tables["advice"].to_string(index=False, na_rep="")]
    if "advice_steps" in result.tables:
        for name, own in result.tables["advice_steps"].groupby("procedure", sort=False):
            lines += ["", f"{name}:", *(f"  {step}" for step in own["in_words"])]
    for name in ("recruitment_fits", "f_points"):
        if (table := result.tables.get(name)) is not None:
            headings = ["  " + heading(column, result) for column in table.columns]
            lines += [
                "",
                table.to_string(index=False, header=headings, float_format=shown, na_rep=""),
            ]
    if "mohns_rho" in result.tables:
        lines += [
            "",
            result.tables["mohns_rho"].to_string(index=False, float_format="{:.4f}".format),
        ]
    return "\n".join(lines)


def _evaluation(result: Result) -> list[str]:
    """The scorecard, what each operating model is, and then the full table."""
    from halibut_engine.formats.exporting import evaluations, scorecard
    from halibut_engine.formats.exporting.performance import performance_text

    lines = []
    for which in scorecard.sets(result):
        card = scorecard.Scorecard(result, which)
        table = card.table.iloc[:, int(card.by_objective) :]
        lines += ["", scorecard.TITLES[which], table.to_string(index=False)]
        lines += textwrap.wrap(card.footnote, 100)
    if len(sentences := evaluations.sentences(result)) > 1:
        lines += ["", "Operating models", *(f"  {om}: {one}." for om, one in sentences.items())]
    full = performance_text(evaluations.performance(result))
    return [*lines, "", full.iloc[:, 2:].to_string(index=False)]


def list_project(options: argparse.Namespace) -> int:
    project = engine.open_project(options.project, warn=warn)
    print(f"{project.name}\n\nTables")
    for table in project.stock.tables:
        across = table.headings
        ages = f"{table.role.across}s {across[0]}-{across[-1]}" if table.ages else ""
        timing = "" if table.timing is None else f"timing {table.timing:.3g}"
        details = filter(None, [spans(table.years), ages, table.unit, timing])
        print(f"  {table.key:32} {'; '.join(details)}")
    print("\nRuns")
    for one in project.runs:
        print(f"  {one.name:32} {one.model:6} {_state(project, one)}")
        print_about(one, "    ")
        for text in run_remarks.differences(project, one.name):
            print(f"    {text}")
    for frozen in project.accepted:
        for one in frozen.runs:
            print(f"  {one.name:32} {one.model:6} accepted on {frozen.accepted_on}")
            print_about(one, "    ")
    shown: dict[str, tuple[str, dict[str, str]]] = {}
    for one in project.runs:
        _list_settings(project, one, shown)
    return SUCCESS


def _state(project: Project, run: Run) -> str:
    if run.result is None:
        return "not run"
    state = "done" if project.is_current(run.result) else "out of date"
    return state if run.result.converged else f"{state}, not converged"


def _list_settings(
    project: Project, run: Run, shown: dict[str, tuple[str, dict[str, str]]]
) -> None:
    """All keys for a model's first run; for the others, those that differ from it."""
    known = project.describe(run)
    try:
        values = project.values(run)
    except InputError as error:
        warn(f"{run.name} cannot run: {error}")
        values = {}
    idle = project.idle(run, values) if values else {}
    texts = {one.key: one.show(values[one.key]) if one.key in values else "-" for one in known}
    first_name, first = shown.setdefault(run.model, (run.name, texts))
    print(
        f"\nSettings of {run.name}" + ("" if first is texts else f" that differ from {first_name}")
    )
    for one in known:
        if first is texts or texts[one.key] not in (first.get(one.key), "-"):
            remark = f" (applies only {idle[one.key].words})" if one.key in idle else ""
            print(f"  {one.key:44} {texts[one.key]:16} {one.label}{remark}")
