"""Tables 7 to 9 and Figure 4: the quantile factors of a whole real panel."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from sklearn.base import BaseEstimator

TAUS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
FIT = (
    "Each series is standardised. The rank estimator searches up to 8 factors, and every IQR fit "
    "is the best of 10 random starts."
)
MACRO = (
    "The paper's Macro panel: FRED-QD over 1960Q1-2019Q2. The 2019-09 vintage has 210 complete "
    "series, where the paper has 211. For another panel, add --dgp qfm.panel --set panel=FILE."
)


def quantile_factors(rng: Generator, tau: float = 0.5, starts: int = 10) -> mcq.QuantileFactorModel:
    """Quantile factors of the standardised panel, as many as the rank estimator finds."""
    return mcq.QuantileFactorModel(tau, standardize=True, n_init=starts, random_state=rng)


# One name gives one random stream, so Tables 7 and 8 describe the same fits.
for number in (7, 8, 9):
    mcq.method("QFA", quantile_factors, experiment=f"qfm.table{number}")
mcq.method("PCp1", lambda: mcq.PrincipalFactors("PCp1"), experiment="qfm.table7")
mcq.method("ER", lambda: mcq.PrincipalFactors("ER"), experiment="qfm.table7")


def mean_counts_once(values: Iterator[mcq.Values]) -> pd.DataFrame:
    """The counts of mean factors do not depend on the quantile."""
    rows = mcq.summarize_cells(values)
    rows.loc[rows["method"].isin(["PCp1", "ER"]), "tau"] = np.nan
    return rows.drop_duplicates()


def explained(model: BaseEstimator, X: pd.DataFrame, mean_factors: int = 8) -> dict[str, float]:
    """The R² of each quantile factor on a constant and the principal components."""
    found = np.asarray(model.fit(X).factors_)
    design = np.c_[np.ones(len(X)), mcq.PrincipalFactors(mean_factors).fit(X).factors_]
    left = found - design @ np.linalg.lstsq(design, found)[0]
    return {f"f{j + 1}": r2 for j, r2 in enumerate(1 - left.var(axis=0) / found.var(axis=0))}


def granger(model: BaseEstimator, sample: mcq.Sample, max_lags: int = 8) -> dict[str, float]:
    factors = model.fit(sample.X).factors_
    return {
        f"f{j + 1}": mcq.granger_test(
            factors[name], sample.cause, max_lags=max_lags, se="iid"
        ).pvalue
        for j, name in enumerate(factors)
    }


@mcq.method("QFA", experiment="qfm.figure4")
def range_and_volatility(
    X: pd.DataFrame, rng: Generator, tail: float = 0.01, starts: int = 10, mean_factors: int = 8
) -> dict[str, float | pd.Series | pd.DataFrame]:
    """How the range between two tail factors, and the median factors, move with PCA-SQ."""
    if not 0 < tail < 0.5:
        raise mcq.InputError(f"tail must lie between 0 and 0.5, not {tail}.")
    fits = {
        tau: quantile_factors(rng, tau, starts).fit(X).factors_ for tau in (tail, 0.5, 1 - tail)
    }
    # Loadings are signed to be mostly positive, so each tail factor has the sign of its tail.
    first = fits[0.5].iloc[:, :0].assign(**{f"{tau:g}": f.iloc[:, 0] for tau, f in fits.items()})
    spread = first.iloc[:, 2] - first.iloc[:, 0]
    volatility = mcq.volatility_factor(X, mean_factors)
    medians = {f"median_f{j + 1}": volatility.corr(f) for j, (_, f) in enumerate(fits[0.5].items())}
    paths = {"factors": first, "spread": spread, "volatility": volatility}
    return {"range": volatility.corr(spread), **medians, **paths}


def draw_volatility(run: mcq.Run, figure: Figure) -> None:
    first = next((each for each in run.values() if each.metrics), None)
    if first is None:
        raise mcq.InputError("no fit succeeded")
    found = first.metrics
    figure.suptitle(f"Data: {first.cell['panel']}", fontsize="medium", parse_math=False)
    figure.set_size_inches(7.5, 5)
    upper, lower = figure.subplots(2, sharex=True)
    for tau, factor in found["factors"][0].items():
        upper.plot(factor, label=f"quantile {tau}")
    for name, label, style in (
        ("spread", "Interquantile range", "-"),
        ("volatility", "PCA-SQ", ":"),
    ):
        lower.plot(found[name][0] / np.linalg.norm(found[name][0]), style, label=label)
    upper.set_title("The first factor at each quantile")
    lower.set_title(f"Both scaled to unit length; correlation {found['range'][0]:.2f}")
    for panel in (upper, lower):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))


on_fred_qd = partial(mcq.experiment, dgp="qfm.macro", design={"tau": TAUS})

on_fred_qd(
    "qfm.table7",
    title="The numbers of mean and quantile factors in FRED-QD",
    methods=["PCp1", "ER", "QFA"],
    metrics=lambda model, X: {"n_factors": model.fit(X).n_factors_},
    summarize=mean_counts_once,
    layout=mcq.Layout(rows=("method", "tau"), columns=("metric",), digits=0),
    published="table7.csv",
    notes=[MACRO, FIT + " PCp1 warns when it reaches 8, as it does in the paper."],
)

on_fred_qd(
    "qfm.table8",
    title="R² of each quantile factor of FRED-QD on 8 principal components",
    methods=["QFA"],
    metrics=explained,
    layout=mcq.Layout(rows=("tau",), columns=("metric",), digits=3),
    published="table8.csv",
    differences=[
        mcq.Difference(
            "The vintage lacks one of the paper's 211 series, and the fits end in local optima "
            "that depend on the random starts. The R² are about 0.02 from the printed ones on "
            "average.",
        )
    ],
    notes=[MACRO, FIT + " The R² is not adjusted, and the regression has a constant."],
)

# The file is an axis so that the table names it and keeps the printed values beside it.
mcq.experiment(
    "qfm.table9",
    title="P-values for no Granger causality from CO2 growth to quantile factors (stand-in unless "
    "panel is set)",
    dgp="qfm.climate",
    design={"panel": ["GISTEMP stand-in"], "tau": TAUS},
    methods=["QFA"],
    metrics=granger,
    layout=mcq.Layout(rows=("tau",), columns=("metric",), digits=3),
    published="table9.csv",
    differences=[
        mcq.Difference(
            "The 12 calendar months of the global temperature index take the place of 441 "
            "stations. So few series show that the procedure runs, and no more.",
            "stand-in data",
            unless_set="panel",
        )
    ],
    notes=[
        "--set panel=FILE replaces the stand-in. The printed values are for annual temperature "
        "changes at 441 stations over 1917-2018, and say nothing about any other panel.",
        "The cause is the log growth of world CO2 emissions, unless --set cause=FILE gives another "
        "series. BIC picks one lag order, up to 8, for both series. " + FIT,
    ],
)

mcq.experiment(
    "qfm.figure4",
    title="Correlation of PCA-SQ volatility with quantile factors (stand-in unless panel is set)",
    dgp="qfm.panel",
    design={"panel": ["French 25 stand-in"]},
    methods=["QFA"],
    layout=mcq.Layout(rows=("metric",), columns=("method",), digits=2),
    published="figure4.csv",
    differences=[
        mcq.Difference(
            "French's 25 portfolios take the place of 429 stocks, over the same months.",
            "stand-in data",
            unless_set="panel",
        )
    ],
    figures={"volatility": draw_volatility},
    notes=[
        "--set panel=FILE replaces the stand-in. The printed values are for the monthly returns "
        "of 429 stocks over 1980-2014, and say nothing about any other panel.",
        "The range is the first factor at 0.99 less the first at 0.01. The sign of a median factor "
        "is a convention. " + FIT,
    ],
)
