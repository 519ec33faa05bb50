"""``mcq forecast``: a backtest, a fan chart and the latest risk forecast from one file."""

import argparse
from typing import Any

from mcq.cli.parsing import add_plugins_option
from mcq.cli.reading import add_file_options
from mcq.cli.speech import levels, positive, reworded, say, worked_parser

_EXAMPLES = """\
examples:
  mcq simulate qcov.location_scale --out sample.csv
  mcq forecast sample.csv --target y
  mcq forecast sample.csv --target y --methods PQR,PCQR3 --horizon 4 --window 80
  mcq forecast fred-qd.csv --target GDPC1 --start 1990Q1 --quantiles 0.05,0.1,0.5,0.9

Every method is refitted at every origin on what was known then, and scored against QAR,
the quantile autoregression. The charts and the density are those of the first method."""


def add_parser(subparsers: Any) -> None:
    summary = "forecast the quantiles of a series, with a backtest and a fan chart"
    parser = worked_parser(subparsers, "forecast", summary, "FILE --target COLUMN", _EXAMPLES)
    add = parser.add_argument
    add("--target", required=True, metavar="COLUMN", help="the series to forecast")
    add(
        "--methods",
        metavar="A,B",
        help="names from mcq list, or QR for quantile regression on the columns "
        "(default: QR up to 5 predictors, Qcov3PRF2,PQR,PCQR3 above)",
    )
    usual = "0.05,0.25,0.5,0.75,0.95"
    add("--quantiles", type=levels, default=usual, metavar="Q,Q", help=f"(default: {usual})")
    add("--horizon", type=int, default=1, metavar="H", help="periods ahead (default: 1)")
    add("--window", type=positive, metavar="W", help="train on the last W pairs (default: all)")
    add("--start", metavar="DATE", help="the backtest's first origin (default: mid-sample)")
    add("--lags", type=positive, default=1, metavar="P", help="the target's own lags (default: 1)")
    add("--out", default="outputs/forecast", metavar="DIR", help="(default: outputs/forecast)")
    add_plugins_option(parser)
    add_file_options(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.cli.forecast_setup import estimators, forecast_all, read_problem
    from mcq.reports.forecasts import report

    problem = read_problem(options)
    forecasts = forecast_all(problem, estimators(options, problem))
    with reworded():
        text, files = report(forecasts, problem.target, problem.steps, options.out)
    print(f"{problem.describe()}\n\n{text}", flush=True)
    say(f"\nWrote {', '.join(files)} in {options.out}")
