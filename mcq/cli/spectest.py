"""``mcq spectest``: is a quantile autoregression right and, if not, does it lack factors?"""

import argparse
from functools import partial
from typing import TYPE_CHECKING, Any

from mcq.cli.reading import add_file_options, complete, observed_span, read_file
from mcq.cli.speech import count_or_name, levels, positive, reworded, say, worked_parser
from mcq.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from mcq.inference.directions import DirectionChecks
    from mcq.inference.specification import Diagnosis

_EXAMPLES = """\
examples:
  mcq simulate qar.cases --set case=2 --set T=300 --out sample.csv
  mcq spectest sample.csv --target y
  mcq spectest fred-qd.csv --target GDPC1 --from 1960 --lags bic --factors 2

The first test is of the autoregression. If it rejects, the second adds the factors of the
other columns. The finding is: well specified, omitted factors or misspecified dynamics.
Then come checks for a further lag, a factor and changing volatility, which see more:
the first two tests are conservative in short samples."""

_FLAGS = {"n_draws": "--draws", "n_factors": "--factors", "random_state": "--seed"}


def add_parser(subparsers: Any) -> None:
    summary = "test a quantile autoregression, and whether it omits a panel's factors"
    parser = worked_parser(subparsers, "spectest", summary, "FILE... --target COLUMN", _EXAMPLES)
    add = parser.add_argument
    add("--target", required=True, metavar="COLUMN", help="the series to model")
    add("--lags", type=count_or_name, default=1, metavar="P", help="a number or bic (default: 1)")
    add(
        "--factors",
        type=count_or_name,
        metavar="K",
        help="a number, ICp1-3, PCp1-3 or ER (default: ICp2, or up to 3 columns as they are)",
    )
    add("--quantiles", type=levels, metavar="Q,Q", help="(default: 17 from 0.1 to 0.9)")
    add("--statistic", choices=("CvM", "KS", "KS-integrated"), default="CvM", help="(default: CvM)")
    add("--level", type=float, default=0.05, metavar="A", help="of each test (default: 0.05)")
    add("--draws", type=positive, default=300, metavar="B", help="bootstrap draws (default: 300)")
    add("--seed", type=int, default=0, metavar="S", help="their seed (default: 0)")
    add("--out", default="outputs/spectest", metavar="DIR", help="(default: outputs/spectest)")
    add_file_options(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    import pandas as pd

    from mcq.reports.charts import draw_bootstraps
    from mcq.reports.sheets import date_labels, write_folder
    from mcq.reports.text import count, label

    frame = read_file(options, [options.target])
    if frame.shape[1] < 2:
        raise InputError("the diagnosis needs at least one series besides the target")
    target = observed_span(frame.iloc[:, 0])
    if late := int((frame.index > target.index[-1]).sum()):
        say(f"Dropped {count(late, 'date')} after the last value of {target.name}.")
    panel = complete(frame.iloc[:, 1:].loc[target.index], options)
    diagnosis = _diagnose(target.loc[panel.index], panel, options)
    checks = _check(target.loc[panel.index], panel, diagnosis, options)
    both = {"Autoregression": diagnosis.autoregression, "With factors": diagnosis.augmented}
    tests = {name: test for name, test in both.items() if test}
    rows = [
        (name, options.statistic, test.statistic, test.pvalue, test.lags, test.n_factors)
        for name, test in tests.items()
    ]
    table = pd.DataFrame(rows, columns=["model", "statistic", "value", "pvalue", "lags", "factors"])
    chart = partial(draw_bootstraps, tests=tests, title=f"{target.name}: {diagnosis.finding}")
    tables = {"tests": table.assign(finding=diagnosis.finding)}
    if checks:
        tables["checks"] = checks.table.reset_index()
    files = write_folder(options.out, tables, {"bootstrap": chart})
    dates = date_labels(panel.index)
    print(f"{label(target.name)} and {panel.shape[1]} other series, {dates[0]} to {dates[-1]}")
    print(f"\n{diagnosis!r}", flush=True)
    if checks:
        print(f"\n{checks!r}\n\n{_verdict(checks, diagnosis, options.level)}", flush=True)
    say(f"\nWrote {', '.join(files)} in {options.out}")


def _diagnose(
    target: "pd.Series", panel: "pd.DataFrame", options: argparse.Namespace
) -> "Diagnosis":
    from mcq.inference.specification import qar_diagnosis

    given: dict[str, Any] = {
        "panel": panel,
        "n_factors": "ICp2" if options.factors is None else options.factors,
    }
    if _are_factors(panel, options):
        given = {"factors": panel}
    with reworded(_FLAGS):
        return qar_diagnosis(
            target,
            **given,
            level=options.level,
            lags=options.lags,
            quantiles=options.quantiles,
            statistic=options.statistic,
            n_draws=options.draws,
            random_state=options.seed,
        )


def _are_factors(panel: "pd.DataFrame", options: argparse.Namespace) -> bool:
    return options.factors is None and panel.shape[1] <= 3


def _check(
    target: "pd.Series", panel: "pd.DataFrame", diagnosis: "Diagnosis", options: argparse.Namespace
) -> "DirectionChecks | None":
    from mcq.inference.directions import qar_checks
    from mcq.models.autoregression.lags import given_factors

    tested = diagnosis.autoregression
    factors = panel
    if not _are_factors(panel, options):
        factors = given_factors(target, panel, None, tested.n_factors, tested.n_factors)
    try:
        draws = max(options.draws, 1999)
        return qar_checks(target, factors, tested.lags, n_draws=draws, random_state=options.seed)
    except InputError as error:
        say(f"No checks by direction: {error}")
        return None


def _verdict(checks: "DirectionChecks", diagnosis: "Diagnosis", level: float) -> str:
    failed = checks.table.index[checks.table["pvalue"] <= level]
    if failed.empty:
        return f"Checks: no direction fails at the {100 * level:g}% level."
    missed = " The first test does not see this." * (diagnosis.augmented is None)
    return f"Checks: the model fails at the {100 * level:g}% level for {', '.join(failed)}.{missed}"
