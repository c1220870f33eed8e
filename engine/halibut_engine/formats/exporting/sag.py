"""An assessment as the XML file that ICES's Standard Graphs (SAG) takes, in the format of 2026."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted, spans
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import CATCH_TITLE, MASS_UNITS, Role
from halibut_engine.formats.exporting.headings import total_title
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.formats.exporting.xml_text import xml_text
from halibut_engine.formats.files import replacing
from halibut_engine.management.assessment import landed_tables, state_of, with_landed
from halibut_engine.management.rules.reference_points import POINTS
from halibut_engine.models.base import Source
from halibut_engine.models.common.peels import LAST_CATCH_YEAR, RHO_YEAR
from halibut_engine.project import definitions, standing
from halibut_engine.project.project import Project
from halibut_engine.project.registry import model_named
from halibut_engine.result import Remarks, Result
from halibut_engine.version import PROGRAM

_OPENING = """\
<?xml version='1.0' encoding='utf-8' standalone='no'?>
<?xml-stylesheet type='text/xsl' href='StandrdGraphsStyle.xsl'?>
<Assessment xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' \
xsi:noNamespaceSchemaLocation='ICES_Standard_Graphs.xsd'>
"""
_POINTS = {
    "btrigger": "MSYBtrigger",
    "fmsy": "FMSY",
    "bmsy": "BMSY",
    "blim": "Blim",
    "bpa": "Bpa",
    "fpa": "Fpa",
}
_WHERE = "under Definitions, or with halibut define"
_APART = 0.01  # landings and discards that miss the catch by this share are worth a remark


class _File:
    def __init__(self, project: Project, result: Result) -> None:
        self.project, self.result, self.said = project, result, cautions(project, result)
        self.defined = definitions.typed(project.stock, project.definitions)
        self.values = project.values(project.find_run(result.name))
        self.summary = result.tables["summary"].set_index("year")
        self.biomass = standing.biomass_column(project, result)
        self.last = standing.last_fished(result)
        self.weight_unit, self.recruit_unit, self.tonnes, self.thousands = units(self.defined)

    def header(self) -> dict[str, Any]:
        code, settings = self.defined.get, self.result.settings
        if not code("sag_stock"):
            self.said.append(f"The file has no stock code. Give one (sag_stock) {_WHERE}.")
        model = {
            "ModelType": code("sag_model_type", "A" if "f" in self.result.tables else None),
            "ModelName": code("sag_model_name", self.result.model.upper()),
        }
        if not (code("sag_model_name") and model["ModelType"]):
            self.said.append(
                f"The model is given as {model['ModelName']}, of type "
                f"{model['ModelType'] or 'unknown'}. If ICES's codes differ, give them "
                f"(sag_model_name, sag_model_type) {_WHERE}."
            )
        ages = settings.get("fbar_ages")
        has_intervals = self.summary.filter(like="_low").notna().any(axis=None)
        return {
            "StockCode": code("sag_stock"),
            "AssessmentYear": self.last + code("sag_years_on", 1),
            "AssessmentComponent": code("sag_component"),
            "StockCategory": code("sag_category", 1),
            **self._points(),
            "Fage": ages and str(ages).replace("+", f"-{settings.get('last_age')}"),
            "RecruitmentAge": settings.get("first_age"),
            "CatchesLandingsUnits": self.weight_unit,
            "RecruitmentDescription": "Recruitment",
            "RecruitmentUnits": self.recruit_unit,
            "FishingPressureDescription": "F",
            "StockSizeDescription": code("sag_stock_size", "SSB" if self.biomass == "ssb" else "B"),
            "StockSizeUnits": self.weight_unit,
            "NameSystemProducedFile": PROGRAM,
            "ContactPerson": code("sag_contact"),
            "ConfidenceIntervalDefinition": "95%" if has_intervals else None,
            "Purpose": code("sag_purpose", "Advice"),
            **model,
        }

    def _points(self) -> dict[str, float]:
        """Those that were typed. Another body's defaults are not ICES's points."""
        apply = standing.standing(self.project, self.result).points
        given = {key: POINTS[key] for key in POINTS if key in self.defined}
        columns = {key: self.biomass if one.unit else "fbar" for key, one in given.items()}
        written = [key for key in _POINTS if columns.get(key) in apply]
        for keys, why in (
            (given.keys() - _POINTS, "the format has no field for them"),
            (
                {*_POINTS} - {*written},
                "this run does not measure them as the stock does",
            ),
        ):
            if names := listed((one.label for key, one in given.items() if key in keys), 14):
                self.said.append(f"Reference points that are left out, as {why}: {names}.")
        if not given:
            self.said.append(f"The file has no reference points. Give them {_WHERE}.")
        if written and standing.are_illustrative(self.project):
            self.said.append(standing.ILLUSTRATIVE)
        return {
            _POINTS[key]: self.defined[key] / (self.tonnes if given[key].unit else 1)
            for key in written
        }

    def years(self) -> pd.DataFrame:
        def series(name: str, column: str, unit: float = 1) -> pd.DataFrame:
            names = {f"{column}_low": f"Low_{name}", column: name, f"{column}_high": f"High_{name}"}
            return self.summary.reindex(columns=list(names)).rename(columns=names) / unit

        if self.summary.index[-1] == self.last:
            self.said.append(
                f"{self.result.name} ends with the catch, in {self.last}, so the file has no stock "
                f"size or recruitment for {self.last + 1}."
            )
        parts = [
            series("Recruitment", "recruitment", self.thousands),
            series("TBiomass", "biomass", self.tonnes),
            series("StockSize", self.biomass, self.tonnes),
            self._catches() / self.tonnes,
            series("FishingPressure", "fbar").loc[: self.last],  # no catch informs a later F
        ]
        return pd.concat(parts, axis="columns")

    def _catches(self) -> pd.DataFrame:
        total = self.summary.reindex(columns=["landings"])["landings"].loc[: self.last]
        used = self.project.tables_used(self.project.find_run(self.result.name), self.values)
        by_fleet = any(table.role is Role.FLEET for table in used)
        is_landings = by_fleet or total_title(self.result) != CATCH_TITLE
        if gaps := total.index[total.isna()].tolist():
            self.said.append(f"The run has no total catch in {spans(gaps)}, so the file has none.")
        if (split := self._split()) is None:
            if not is_landings:
                self.said.append(
                    f"There is no table {Role.LANDED_SHARE.label}, so the file has the catch, but "
                    "no landings or discards."
                )
            return pd.DataFrame({"Catches": total} | ({"Landings": total} if is_landings else {}))
        split = split.loc[total.dropna().index]
        if is_landings:
            split, total = split.assign(Landings=total), total + split["Discards"]
        apart = (split.sum(axis="columns", skipna=False) / total - 1).abs()
        if years := apart.index[apart > _APART].tolist():
            self.said.append(
                f"Landings and discards have their own weights, so their sum differs from the "
                f"catch by over {_APART:.0%} in {spans(years)}, and by {apart.max():.0%} at most."
            )
        return pd.concat([total.rename("Catches"), split], axis="columns")

    def _split(self) -> pd.DataFrame | None:
        """The observed catch at age, parted by the share landed."""
        stock, result, model = self.project.stock, self.result, model_named(self.result.model)
        has_share = Role.LANDED_SHARE in (table.role for table in landed_tables(stock))
        if not (has_share and model.state and "f" in result.tables):
            return None
        source = Source(model, self.values, result.fingerprint, result)
        state = state_of(stock, source, result, quick=True)
        remarks = Remarks()
        landed = with_landed(stock, state, range(state.years[0], self.last + 1), remarks).landed
        assert landed
        self.said += remarks.warnings + remarks.notes
        if "catch" in result.tables:
            catch = result.tables["catch"].pivot(index="year", columns="age", values="observed")
        else:  # a VPA takes the catch as it is
            table = stock[Role.CATCH].in_standard_units()
            numbers = summed_to_plus_group(table, state.years, state.ages, state.ranges.plus)
            catch = pd.DataFrame(numbers, state.years, state.ages)
        catch = catch.reindex(index=state.years, columns=state.ages)
        parts = {
            "Landings": catch * landed.share * landed.landing_weights,
            "Discards": catch * (1 - landed.share) * landed.discard_weights,
        }
        return pd.DataFrame({name: one.sum(axis=1, min_count=1) for name, one in parts.items()})

    def bias(self) -> dict[str, Any]:
        tables = self.result.tables
        rho, peels = tables["mohns_rho"].set_index("quantity")["rho"], tables["retrospective"]
        used = peels.loc[peels["converged"].astype(bool), "peel"].nunique()
        if not used:
            self.said.append("No retrospective peel converged, so the file has no Mohn's rho.")
            return {}
        if used < peels["peel"].nunique():
            self.said.append(f"Mohn's rho is of the {used} peels that converged.")
        is_later = self.summary.index[-1] > self.last
        later = "Y" if is_later and self.result.settings.get(RHO_YEAR) != LAST_CATCH_YEAR else "N"
        return {
            "TerminalYear": self.last,
            "RetroAssessment": used,
            "Fbarrho": rho.get("fbar"),
            "SSBrhoYear": later,
            "SSBrho": rho.get(self.biomass),
            "RecruitmentrhoYear": later,
            "Recruitmentrho": rho.get("recruitment"),
            "Comments": " ".join(self.result.caveats),
        }


def units(defined: Mapping[str, Any]) -> tuple[str, str, float, float]:
    """The codes for weights and recruits, and the tonnes and the thousands in one of each."""
    weight, recruits = defined.get("sag_weight_unit", "t"), defined.get("sag_recruit_unit", "NE3")
    if weight not in MASS_UNITS:
        raise InputError(
            f"Weights cannot be converted to {quoted(weight)} (sag_weight_unit). Use "
            f"{listed(MASS_UNITS)}."
        )
    if not (power := re.fullmatch(r"N(?:E(\d))?", recruits)):
        raise InputError(
            f"Recruits cannot be converted to {quoted(recruits)} (sag_recruit_unit). Use NE3 for "
            "thousands, or NE6 for millions."
        )
    return weight, recruits, MASS_UNITS[weight], 10.0 ** (int(power[1] or 0) - 3)


def _elements(fields: Mapping[Any, Any]) -> str:
    """Without those that are missing."""
    lines = []
    for name, value in fields.items():
        if isinstance(value, float):
            plain = np.format_float_positional(value + 0.0, 10, fractional=False, trim="-")
            value = plain if math.isfinite(value) else None
        if value not in (None, ""):
            lines.append(f"<{name}>{escape(xml_text(str(value)))}</{name}>\n")
    return "".join(lines)


def _record(name: str, fields: Mapping[Any, Any]) -> str:
    return f"<{name}>\n{_elements(fields)}</{name}>\n" if fields else ""


def write_sag(project: Project, result: Result, path: Path) -> list[str]:
    """Of a current fit with its retrospective. Returns what the user should know of the file."""
    file = _File(project, result)
    text = _OPENING + _elements(file.header())
    for year, row in file.years().to_dict("index").items():
        text += _record("Fish_Data", {"Year": year} | row)
    text += _record("Assessment_retro-bias", file.bias()) + "</Assessment>\n"
    with replacing(path) as written:
        written.write(text.encode())
    return file.said
