"""Writes tests/stored/one_step_tmb.csv: TMB's oneStepPredict on a simulated stock without zeros.

It needs R with TMB, and the reference model, to which it adds TMB's indicator of the data kept.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support import ROOT, SHARED, without_zeros

import halibut_engine as engine

KEEP = {
    "  DATA_MATRIX(M);": "  DATA_MATRIX(M); DATA_VECTOR(obs); DATA_VECTOR_INDICATOR(keep, obs);\n"
    "  DATA_IVECTOR(at_landings); DATA_IMATRIX(at_crl); DATA_IVECTOR(at_index);",
    "observed(crl(y, j),": "keep(at_crl(y, j)) * observed(obs(at_crl(y, j)),",
    "dnorm(log_landings(y),": "keep(at_landings(y)) * dnorm(obs(at_landings(y)),",
    "observed(log_index(i),": "keep(at_index(i)) * observed(obs(at_index(i)),",
}
SCRIPT = """
library(TMB); compile("peer.cpp", flags = "-O1 -w"); dyn.load(dynlib("peer"))
model <- MakeADFun(data, start, random = c("log_R", "log_N_rest", "log_F"), silent = TRUE)
model$fn(model$par)
found <- sapply(c("oneStepGaussianOffMode", "oneStepGaussian", "fullGaussian"), function(method)
  oneStepPredict(model, "obs", "keep", method = method, trace = FALSE,
                 conditional = 1:first, subset = (first + 1):length(data$obs))$residual)
write.csv(found, "found.csv", row.names = FALSE)
"""


def in_r(value):
    value = np.asarray(value)
    numbers = f"as.numeric(c({', '.join(map(repr, value.ravel('F').astype(float).tolist()))}))"
    return f"matrix({numbers}, {len(value)}, {value.shape[1]})" if value.ndim == 2 else numbers


def inputs(project, result):
    """The observations in our order, and TMB's data and parameters at our estimates."""
    rows = result.tables["residuals"].query("table != ''")
    rank = rows["table"].map({"landings": 0, "catch_at_age": 1}).fillna(2)
    rows = rows.assign(rank=rank).sort_values(["year", "rank", "table", "age"], ignore_index=True)
    share, index = rows["observed"], rows[rows["rank"] == 2]
    wide = lambda table, name: result.tables[table].pivot(  # noqa: E731
        index="year", columns="age", values=name
    )
    log_n, link = np.log(wide("n", "n").to_numpy()), result.tables["parameters"]
    link, n_years = link["link_estimate"].set_axis(link["parameter"].str.rstrip("+")), len(log_n)
    surveys = index["table"].str.removeprefix("survey_")
    q_key, qs = pd.factorize("q:" + surveys + ":" + index["age"].astype(str))
    at_crl = rows.index[rows["rank"] == 1].to_numpy().reshape(n_years, -1)
    data = {
        "obs": np.log(share / (1 - share).where(rows["rank"] == 1, 1)),
        "at_landings": rows.index[rows["rank"] == 0],
        "at_crl": at_crl,
        "at_index": index.index,
        "M": wide("biology", "natural_mortality"),
        "weight": wide("biology", "catch_weights"),
        "log_landings": np.zeros(n_years),
        "sd_landings": result.settings["sd_landings"],
        "crl": 0 * at_crl,
        "crl_censored": 0 * at_crl,
        "n_young": 2,
        "young_stationary": result.settings["f_young"] == "stationary",
        "timing": [project.stock[key].timing for key in index["table"]],
        "year": index["year"] - rows["year"].min(),
        "age": index["age"].astype(int) - 1,
        "q_key": q_key,
        "first_survey_year": 0,
    } | dict.fromkeys(("log_index", "censored", "sd_key", "on_cap"), np.zeros(len(index)))
    ours = {
        "r": "median_recruitment",
        "log_sd_r": "sd_recruitment",
        "log_sd_process": "sd_process",
        "log_sd_F": "sd_f",
        "logit_phi_F_age": "phi_f_age",
        "logit_phi_F_year": "phi_f_year",
        "log_sd_crl": "sd_composition",
    }
    start = (
        {theirs: link[name] for theirs, name in ours.items()}
        | {
            "log_sd_F_young": link.get("sd_f_young", 0),  # idle under `stationary`
            "log_q": link[qs],
            "log_N_first": log_n[0, 1:],
            "log_sd_main": np.log(result.settings["survey.S1.sd"]),
            "log_R": log_n[:, 0],
            "log_N_rest": log_n[1:, 1:],
            "log_F": np.log(wide("f", "f")),
            "logit_d": np.zeros((0, 0)),
        }
    )
    idle = ("log_sd_spread", "log_sd_d", "logit_phi_d_age", "logit_phi_d_year", "sd_effect")
    return rows, data, start | dict.fromkeys(idle, 0)


if __name__ == "__main__":
    project = without_zeros()
    rows, data, start = inputs(project, engine.run(project))
    first = int((rows["year"] == rows["year"].min()).sum())  # nothing predicts the first year's F
    model = (SHARED / "peers" / "tmb" / "ssm.cpp").read_text()
    for old, new in KEEP.items():
        assert model.count(old) == 1
        model = model.replace(old, new)
    lists = [
        f"{name} <- list({', '.join(f'{key} = {in_r(value)}' for key, value in own.items())})"
        for name, own in (("data", data), ("start", start))
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "peer.cpp").write_text(model)
        Path(folder, "peer.R").write_text("\n".join([*lists, f"first <- {first}", SCRIPT]))
        subprocess.check_call(["Rscript", "peer.R"], cwd=folder)
        theirs = pd.read_csv(Path(folder, "found.csv")).round(4)
    rows = rows.iloc[first:].reset_index().join(theirs)
    stored = ROOT / "tests" / "stored" / "one_step_tmb.csv"
    rows[["table", "year", "age", *theirs]].to_csv(stored, index=False)
    for base in ("one_step", "oneStepGaussianOffMode"):
        print(f"Gaps from {base}:\n{theirs.sub(rows[base], axis=0).abs().agg(['mean', 'max'])}")
