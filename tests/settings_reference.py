"""Writes the manual's reference of settings from their declarations."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from support import ROOT, SAMPLE, simulate

import halibut_engine as engine
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.management.mse.setup.conditions import RULES
from halibut_engine.models.base import SOURCE
from halibut_engine.project import definitions
from halibut_engine.project.project import Run
from halibut_engine.project.registry import BIOLOGY, MODELS
from halibut_engine.project.warm_up import _toy_stock
from halibut_engine.settings.conditions import IN_USE
from halibut_engine.settings.declaring import GEAR, owner
from halibut_engine.settings.kinds import Choice, Line, Names

PAGE = ROOT / "docs" / "settings.md"
_OPENING = """# Every setting

This page lists the settings of each kind of run, and the stock's definitions. The window shows
a setting by its label. The command line and Python use its key, and `auto` or `None` restores
the default.

```sh
halibut run sample:greenland-halibut-2015 M1_O3 --set fbar_ages=5-8 survey.EU_SPRN_3NO.use=no
```

In a key, `NAME` stands for the name of a survey, fleet, procedure, operating model or statistic.
Where no default is given, it comes from your data or from other settings, and
`halibut list PROJECT` prints it.
"""
_FAMILIES = {
    "survey": "Each survey",
    "fleet": "Each fleet",
    "gear": "Each fleet or survey",
    "om": "Each operating model",
    "procedure": "Each procedure",
    "statistic": "Each statistic of your own",
}
# Settings that bring others with them.
_OPENED = {
    "sam": [{"multiplier_years": "2001"}],
    "mse": [{"procedure.Combined.rule": rule} for rule in RULES] + [{"statistics": "Own"}],
}


def _projects():
    """Stocks that differ, so that a default which is the same for all is not the data's."""
    plain = simulate(25, 8, 1, first_year=1985)[0]
    tables = [
        replace(one, ages=tuple(age + 1 for age in one.ages))
        for one in plain.stock.tables
        if one.role is not Role.NATURAL_MORTALITY
    ]
    catch, landings = (next(t for t in tables if t.role is r) for r in (Role.CATCH, Role.LANDINGS))
    tables += [replace(catch, role=Role.FLEET_CATCH, name=name) for name in "AB"]
    tables += [replace(landings, role=Role.SURVEY, name="Total", timing=0.5)]
    samples = [engine.open_project(one) for one in (SAMPLE, "sample:atlantic-halibut-2013")]
    toy = engine.Project("Toy", _toy_stock()).with_run("Fit", MODELS["scal"].warm_up, model="scal")
    return [simulate()[0], replace(plain, stock=Stock(tuple(tables))), *samples, toy]


def _general(key):
    if key.partition(".")[0] in _FAMILIES and owner(key):
        return key.replace(f".{owner(key)}.", ".NAME.", 1)
    return re.sub(r"\d{4}$", "YEAR", key)


def _accepted(one):
    if one.key.rpartition(".")[2] == SOURCE:
        return "The name of a run"
    if isinstance(one.kind, Choice) and one.key.endswith((".survey", ".om", ".procedure")):
        return "Its name"
    if isinstance(one.kind, Names):
        return "Names, with commas"
    if not isinstance(one.kind, Line):
        try:
            one.kind.read("?")
        except ValueError as expected:
            return str(expected)[0].upper() + str(expected)[1:]
    return "Text"


def _sentence(text):
    return text if not text or text.endswith(".") else text + "."


def _row(key, one, defaults, rules):
    said = [one.help, _accepted(one) + (f" ({one.unit})" if one.unit else "")]
    stocks, values = ({pair[at] for pair in defaults} for at in (0, 1))
    if len(stocks) > 1 and len(values) == 1 and (default := values.pop()) != "automatic":
        said.append(f"Default: {default}")
    if conditions := [each.words for each in one.applies if each is not IN_USE]:
        said.append("It applies only " + "; and ".join(dict.fromkeys(conditions)))
    if 0 < len(rules) < len(RULES) and not any(one.endswith(" rule") for one in conditions):
        said.append("Rules that have it: " + ", ".join(rules))
    label = "Use" if key == "survey.NAME.use" else re.sub(r", \d{4}$", "", one.label)
    text = re.sub(r"([|*<$])", r"\\\1", " ".join(filter(None, map(_sentence, said))))
    return f"| {label} | `{key}` | {text} |"


def _tables(found):
    """`found` gives each setting, with its default and the rule under which it was found."""
    groups, defaults, rules = defaultdict(dict), defaultdict(set), defaultdict(dict)
    for one, default, rule in found:
        key = _general(one.key)
        family = _FAMILIES.get(key.partition(".")[0]) if "NAME" in key else None
        groups[family or one.group or "General"].setdefault((key, one.help), one)
        defaults[key, one.help] |= default
        rules[key, one.help] |= dict.fromkeys(
            [rule] if rule and key.startswith("procedure.") else []
        )
    for group, own in groups.items():
        yield f"\n**{group}**\n\n| Setting | Key | Meaning |\n|---|---|---|"
        for at, one in own.items():
            yield _row(at[0], one, defaults[at], list(rules[at]))


def _of_kind(kind, projects):
    for number, project in enumerate(projects):
        first = project.runs[0].settings
        biology = {key: first[key] for key in first if key in BIOLOGY or key.startswith(GEAR)}
        for given in [biology if MODELS[kind].biology else {}, *_OPENED.get(kind, [])]:
            run, values = Run("New", kind, given), {}
            try:
                known = project.describe(run)
            except (engine.InputError, KeyError):
                continue
            with suppress(engine.InputError):
                values = {} if given and kind == "sam" else project.values(run)
            for one in known:
                is_default = one.key in values and one.key not in given and one.key != SOURCE
                default = {(number, one.show(values[one.key]))} if is_default else set()
                yield one, default, given.get("procedure.Combined.rule")


def text():
    projects = _projects()
    lines = [_OPENING, "## The stock's definitions", ""]
    lines += [
        "Set these with `halibut define`. A run's setting with the same key starts from them."
    ]
    lines += _tables((one, set(), None) for one in definitions.describe(projects[0].stock))
    for kind, model in MODELS.items():
        lines += ["", f"## {model.label}", ""]
        lines += [
            f"Its kind is `{kind}`, and [its own page]({model.help_page}) explains the method."
        ]
        lines += _tables(_of_kind(kind, projects))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
