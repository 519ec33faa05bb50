"""``mcq qvar``: a vector autoregression's quantile forecasts and stress scenario from files."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import mcq
from mcq.cli.reading import (
    add_file_options,
    column_named,
    complete,
    read_file,
    split_names,
)
from mcq.cli.speech import levels, positive, reworded, say, worked_parser
from mcq.data.defaults import FEW_SERIES
from mcq.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MODELS: dict[str, tuple[str, dict[str, str]]] = {
    "QVAR": ("QuantileVAR", {}),
    "QFAVAR": ("QuantileFAVAR", {}),
    "QFAVAR-IQR": ("QuantileFAVAR", {"factors": "iqr"}),
    "VAR-N": ("GaussianVAR", {}),
    "VAR-GARCH": ("GarchVAR", {}),
    "VAR-SV": ("StochasticVolatilityVAR", {}),
}

_EXAMPLES = """\
examples:
  mcq simulate qcov.location_scale --out sample.csv
  mcq qvar sample.csv --columns y,x1
  mcq qvar sample.csv --columns y,x1 --stress x1=0.95,0.95,0.9
  mcq qvar sample.csv --columns y,x1 --model VAR-SV --prior-mean 0 --horizon 6
  mcq qvar fred-md.csv --columns INDPRO,BAAFFM --model QFAVAR --from 1985 --to 2019

The order of --columns matters: within a period, a series responds only to those before it.
The QFAVAR models take their factors from the file's other series."""


def add_parser(subparsers: Any) -> None:
    summary = "forecast several series with a quantile VAR, with a fan chart and a stress scenario"
    parser = worked_parser(subparsers, "qvar", summary, "FILE... --columns A,B", _EXAMPLES)
    add = parser.add_argument
    models = f"{', '.join(_MODELS)} (default: QVAR)"
    add("--model", type=str.upper, choices=_MODELS, default="QVAR", metavar="NAME", help=models)
    add("--horizon", type=positive, default=12, metavar="H", help="periods ahead (default: 12)")
    usual = "0.05,0.25,0.5,0.75,0.95"
    add("--quantiles", type=levels, default=usual, metavar="Q,Q", help=f"(default: {usual})")
    add("--lags", type=positive, default=1, metavar="P", help="lags of every series (default: 1)")
    add(
        "--stress",
        action="append",
        default=[],
        metavar="NAME=Q,Q",
        help="hold this series' equation at these quantiles in the first periods; "
        "'free' skips a period; repeatable",
    )
    add(
        "--prior-mean",
        type=_numbers,
        metavar="M,M",
        help="VAR-SV's own first lags: 1 for a random walk, 0 for white noise (default: 1)",
    )
    add("--paths", type=positive, default=10_000, metavar="N", help="to simulate (default: 10000)")
    add("--seed", type=int, default=0, metavar="S", help="of the random draws (default: 0)")
    add("--out", default="outputs/qvar", metavar="DIR", help="(default: outputs/qvar)")
    add_file_options(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.data.frequency import extended
    from mcq.reports.sheets import date_labels
    from mcq.reports.text import count
    from mcq.reports.vector_forecasts import report

    model = _model(options)
    Y, panel = _read(options, isinstance(model, mcq.QuantileFAVAR))
    scenario = _scenario(options.stress, Y)
    draws = {"n_paths": options.paths, "random_state": options.seed}
    with reworded({"random_state": "--seed", "prior_mean": "--prior-mean"}):
        model.fit(Y, panel)
        forecasts = {"baseline": model.forecast(options.horizon, options.quantiles, **draws)}
        if scenario:
            forecasts["stress"] = model.forecast(
                options.horizon, options.quantiles, scenario=scenario, **draws
            )
        quantile_model = isinstance(model, mcq.QuantileVAR)
        strain = model.diagnostics(options.horizon, **draws) if quantile_model else None
        calendar = extended(Y.index, options.horizon)
        text, files = report(forecasts, Y, calendar, strain, options.model, options.out)
    first, last = date_labels(Y.index)[[0, -1]]
    print(
        f"{options.model} with {count(options.lags, 'lag')}, on {len(Y)} dates from {first} to "
        f"{last}; {count(options.paths, 'path')}.\n\n{text}",
        flush=True,
    )
    say(f"\nWrote {', '.join(files)} in {options.out}")


def _model(options: argparse.Namespace) -> Any:
    name, settings = _MODELS[options.model]
    model = getattr(mcq, name)(options.lags, **settings)
    if options.stress and not isinstance(model, mcq.QuantileVAR):
        raise InputError(f"--stress needs QVAR, QFAVAR or QFAVAR-IQR, not {options.model}")
    if options.prior_mean:
        if not hasattr(model, "prior_mean"):
            raise InputError(f"--prior-mean is for VAR-SV; {options.model} has no prior")
        model.prior_mean = options.prior_mean
    if hasattr(model, "random_state"):
        model.random_state = options.seed
    return model


def _read(options: argparse.Namespace, with_panel: bool) -> tuple[pd.DataFrame, Any]:
    """The model's series, and for a factor model the file's others on the same dates."""
    if with_panel:
        wanted = [options.columns] if options.columns else []
        frame = read_file(argparse.Namespace(**vars(options) | {"columns": None}), wanted)
        names = [column_named(name, frame) for text in wanted for name in split_names(text, frame)]
        names = list(dict.fromkeys(names))
        if not 0 < len(names) < frame.shape[1] - 1:
            raise InputError(
                f"{options.model} needs --columns, and at least 2 other series for its factors"
            )
    else:
        frame = read_file(options)
        names = list(frame)
        if not options.columns and len(names) > FEW_SERIES:
            raise InputError(f"the file has {len(names)} series; choose a few by --columns A,B")
    # A series of the model never gives way to a date.
    drop = "none" if options.drop == "none" else "dates"
    Y = complete(frame[names], argparse.Namespace(drop=drop, carry=options.carry))
    if empty := [name for name in names if name not in Y]:
        raise InputError(f"{empty[0]!r} has no values in these dates")
    if not with_panel:
        return Y, None
    panel = complete(frame.loc[Y.index].drop(columns=names), options)
    return Y.loc[panel.index], panel


def _scenario(stresses: list[str], Y: pd.DataFrame) -> dict[str, list[float | None]]:
    scenario: dict[str, list[float | None]] = {}
    for stress in stresses:
        name, _, path = stress.rpartition("=")
        try:
            held = [None if word.strip() == "free" else float(word) for word in path.split(",")]
        except ValueError:
            held = []
        if not (name and held and all(level is None or 0 < level < 1 for level in held)):
            raise InputError(
                f"--stress takes levels between 0 and 1, as NFCI=0.95,free,0.9, not {stress!r}"
            )
        if (name := column_named(name, Y)) in scenario:
            raise InputError(f"--stress names {name!r} twice; list its periods in one")
        scenario[name] = held
    return scenario


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give numbers, as 0,1, not {text!r}") from None
