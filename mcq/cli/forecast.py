"""``mcq forecast``: a backtest, the latest risk forecast and a briefing on both."""

import argparse
import re
from typing import Any

from mcq.cli.parsing import add_plugins_option
from mcq.cli.reading import add_file_options, bound, read_file
from mcq.cli.speech import levels, positive, reworded, say, worked_parser

_EXAMPLES = """\
examples:
  mcq simulate qcov.location_scale --out sample.csv
  mcq forecast sample.csv --target y
  mcq forecast sample.csv --target y --methods PQR,PCQR3 --horizon 4 --window 80
  mcq forecast gdp.csv nfci.csv --target GDP --horizon 1-8 --average --below 0

Every method is refitted at every origin on what was known then, and scored against QAR,
the quantile autoregression. The verdict, charts and drivers are those of the first method.
Open report.html for all of them on one page."""

# The library's messages name keywords; here the user needs the flags.
_FLAGS = {
    r"\b(horizon|window|start|below|tail|groups)=(?!\S)": r"--\1",
    r"Change start, end, carry or drop": "Change --from, --to, --carry or --drop",
    r"between start=.* and end=.*": "in these dates",
    r"choose a span without them": r"\g<0> by --from or --to, or set --frequency",
}


def add_parser(subparsers: Any) -> None:
    summary = "forecast the quantiles of a series, with a backtest and a fan chart"
    parser = worked_parser(subparsers, "forecast", summary, "FILE --target COLUMN", _EXAMPLES)
    add = parser.add_argument
    add("--target", required=True, metavar="COLUMN", help="the series to forecast")
    add(
        "--methods",
        metavar="A,B",
        help="names from mcq list, or QR for quantile regression on the columns "
        "(default: Combined, with QR up to 5 predictors and Qcov3PRF2,PQR,PCQR3 above)",
    )
    usual = "0.05,0.25,0.5,0.75,0.95"
    add("--quantiles", type=levels, default=usual, metavar="Q,Q", help=f"(default: {usual})")
    ahead = "periods ahead, as 4, 1,4,8 or 1-12 (default: 1)"
    add("--horizon", type=_horizons, default=1, metavar="H", help=ahead)
    add("--average", action="store_true", help="forecast the mean over the next H periods")
    add("--below", type=float, metavar="X", help="give the probability of an outcome below X")
    add("--tail", type=float, metavar="Q", help="the drivers' quantile (default: the lowest)")
    add("--groups", metavar="FILE", help="sum the drivers by this CSV's series and group columns")
    add("--window", type=positive, metavar="W", help="train on the last W pairs (default: all)")
    add("--start", metavar="DATE", help="the backtest's first origin (default: mid-sample)")
    add("--lags", type=positive, default=1, metavar="P", help="the target's own lags (default: 1)")
    add("--out", default="outputs/forecast", metavar="DIR", help="(default: outputs/forecast)")
    add_plugins_option(parser)
    add_file_options(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.cli.forecast_setup import chosen_methods, read_groups
    from mcq.forecasting.workflow import forecast
    from mcq.reports.forecasts.folder import save_forecast
    from mcq.reports.forecasts.terminal import printed

    frame = read_file(options, [options.target], keep_months=True)
    same = ("quantiles", "average", "below", "window", "lags", "tail", "drop", "carry", "how")
    arguments = {name: getattr(options, name) for name in same}
    arguments["start"] = bound(options.start, frame.index, "--start")
    arguments["groups"] = options.groups and read_groups(options.groups, frame.columns)
    arguments["methods"] = chosen_methods(options)
    with reworded(_FLAGS):
        result = forecast(frame, frame.columns[0], options.horizon, **arguments)
        files = save_forecast(result, options.out)
    for note in result.notes:
        say(note)
    print(printed(result), flush=True)
    say(f"\nWrote {', '.join(files)} in {options.out}")


def _horizons(text: str) -> list[int]:
    found: list[int] = []
    for word in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", word)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise argparse.ArgumentTypeError(
                f"give periods ahead, as 4, 1,4,8 or 1-12, not {text!r}"
            )
        found += range(int(match[1]), int(match[2] or match[1]) + 1)
    return found
