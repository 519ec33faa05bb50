"""The out-of-sample comparison of Surprenant (2025), Sections 3 and 4."""

import mcq

from .figures import FIGURES
from .forecasts import METHODS, by_target_date
from .panel import SERIES, window_factors
from .verdicts import summarize

mcq.experiment(
    "qvar.fredmd",
    title="Tail forecasts of FRED-MD from quantile VARs and their rivals: numbers of series",
    dgp="qvar.series_and_nfci",
    design={"series": list(SERIES)},
    params={
        "first": "1980-01",
        "window": 400,
        "n_paths": 1000,
        "n_draws": 125,
        "step_variance": 0.01,
    },
    methods=list(METHODS),
    stage=window_factors,
    metrics=by_target_date,
    summarize=summarize,
    layout=mcq.Layout(
        rows=("subset", "horizon"), columns=("method", "metric"), panels=("table",), digits=0
    ),
    figures=FIGURES,
    differences=[
        mcq.Difference(
            "The paper gives shares of series in words and figures, and neither its Minnesota "
            "constants nor its HAC lags. The wins against VAR-SV turn on its prior: on 28 series "
            "they are 20% with a step variance of 0.1 and 13% with 0.01, which is used here, "
            "against about 10% in the paper.",
        )
    ],
    notes=[
        "QVAR wins (loses) when its mean score is lower (higher) than the rival's and a two-sided "
        "Diebold-Mariano test rejects at 5%, with h - 1 Newey-West lags; the paper gives no lags. "
        "The score is the CRPS with both-tail weights, at the 19 quantiles 0.05 to 0.95. A series "
        "passes a test that does not reject at 5%. The figures have every horizon and group.",
        "The 111 series are those complete over 1971-01 to 2022-06; the paper has 112, and this "
        "vintage lacks S&P: indust. They take Table A1's Used codes, where 7 is the plain growth "
        "rate. The NFCI is the monthly mean of the 2023-02 vintage, with the four weeks that it "
        "has of 1971-01. The data are not real-time.",
        "Unless set otherwise, origins run from 1980-01, the window grows to 400 months, each "
        "forecast has 1000 paths, and VAR-SV keeps 125 Gibbs draws after a burn-in of 500 at the "
        "first origin and 50 at each later one. The paper gives neither count. The last origin, "
        "2022-06, has no outcome, which leaves 510 - h forecasts at horizon h.",
        "Every model has one lag, and the quantile grid is (k - 0.5) / 100. VAR-SV's prior is "
        "white noise for real consumption, the four exchange rates and the S&P 500, and otherwise "
        "a random walk; its log variance's step has a prior variance of 0.01 unless set. Factors "
        "come from all 111 series, standardised in each window; each IQR factor is the best of 2 "
        "random starts.",
        "Decades and NBER recessions go by the date of the outcome, and recession months are "
        "joined into one series. Mincer-Zarnowitz tests use the Hendricks-Koenker sandwich, which "
        "ignores the overlap of forecasts, so they reject too often beyond one month (see "
        "qvar.simulation). In a short period its bandwidth is halved until it fits. Coverage "
        "tests are of the one-month 90% interval, with p-values from 9999 simulated samples.",
        "The calibrated rows are not the paper's. They use the cosine variance in Diebold-Mariano, "
        "and the Mincer-Zarnowitz test that allows for the horizon, over the full sample.",
        "A test that cannot be computed (a failed model, too few months, or too many ties for a "
        "density) is no win, loss or pass. A count that lacks such a test is marked !, and "
        "failures in results.csv says how many it lacks.",
    ],
)
