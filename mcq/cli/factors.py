"""``mcq factors``: a panel's quantile factors, and what they add to principal components."""

import argparse
from functools import partial
from typing import Any

from mcq.cli.reading import add_file_options, complete, read_file
from mcq.cli.speech import count_or_name, levels, positive, reworded, say, worked_parser
from mcq.errors import InputError

_EXAMPLES = """\
examples:
  mcq simulate qfm.scale_factor --set N=100 --set T=100 --out panel.csv
  mcq factors panel.csv
  mcq factors fred-qd.csv --from 1960 --quantiles 0.01,0.5,0.99 --factors 2

A quantile factor with a low R-squared on the PCA factors carries something that they miss,
such as a change of scale. The estimates use the whole sample, so they are not forecasts."""


def add_parser(subparsers: Any) -> None:
    summary = "count and estimate a panel's quantile factors, and compare them with PCA"
    parser = worked_parser(subparsers, "factors", summary, "FILE...", _EXAMPLES)
    add, usual = parser.add_argument, "0.1,0.25,0.5,0.75,0.9"
    add("--quantiles", type=levels, default=usual, metavar="Q,Q", help=f"(default: {usual})")
    choice: dict[str, Any] = {"type": count_or_name, "metavar": "K"}
    add("--factors", **choice, default="rank", help="a number, rank or IC (default: rank)")
    add("--pca", **choice, default="ICp2", help="a number, ICp1-3, PCp1-3 or ER (default: ICp2)")
    add("--max-factors", type=positive, default=8, metavar="K", help="count up to K (default: 8)")
    add("--no-standardize", action="store_true", help="keep the series' levels and units")
    add("--starts", type=positive, default=5, metavar="S", help="random starts (default: 5)")
    add("--seed", type=int, default=0, metavar="S", help="their seed (default: 0)")
    add("--out", default="outputs/factors", metavar="DIR", help="(default: outputs/factors)")
    add_file_options(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    import pandas as pd

    from mcq.reports.charts import draw_comparison, draw_factors, percent
    from mcq.reports.sheets import as_text, date_labels, write_folder

    panel = complete(read_file(options), options)
    if panel.shape[1] < 3:
        raise InputError(f"factors need at least 3 series, but there are {panel.shape[1]}")
    pca, fits = _fit(panel, options)
    models = {f"q{level:g}": fit for level, fit in fits.items()} | {"PCA": pca}
    criteria = [options.factors] * len(fits) + [options.pca]
    counts = pd.DataFrame(
        {"model": list(models), "factors": [m.n_factors_ for m in models.values()]}
    )
    counts["chosen_by"] = [each if isinstance(each, str) else "user" for each in criteria]
    comparison = _comparison(fits, pca)
    tables = {
        "counts": counts,
        "comparison": comparison,
        "factors": _side_by_side(models, "factors_", "date"),
        "loadings": _side_by_side(models, "loadings_", "series"),
    }
    paths = {f"Quantile {percent(level)}": fit.factors_ for level, fit in fits.items()}
    charts = {
        "factors": partial(draw_factors, factors=paths | {"PCA": pca.factors_}),
        "comparison": partial(draw_comparison, comparison=comparison, n_components=pca.n_factors_),
    }
    files = write_folder(options.out, tables, charts)
    dates = date_labels(panel.index)
    wide = comparison.pivot(index="quantile", columns="factor", values="r2_on_pca")
    wide = wide.add_prefix("F").rename_axis(columns=None).reset_index()
    shares = as_text(wide, dict.fromkeys(wide.columns[1:], 2))
    print(f"{panel.shape[1]} series, {len(panel)} dates from {dates[0]} to {dates[-1]}\n")
    print(as_text(counts))
    print(f"The PCA factors explain {pca.variance_share_.sum():.0%} of the variance.\n")
    print(f"R-squared of each quantile factor on the PCA factors\n{shares}", flush=True)
    say(f"\nWrote {', '.join(files)} in {options.out}")


def _fit(panel: Any, options: argparse.Namespace) -> tuple[Any, dict[float, Any]]:
    from mcq.models.factors.principal_factors import PrincipalFactors
    from mcq.models.factors.quantile_factors import QuantileFactorModel

    common = {"max_factors": options.max_factors, "standardize": not options.no_standardize}
    flags = {"max_factors": "--max-factors", "random_state": "--seed"}
    with reworded(flags | {"n_factors": "--pca"}, "PCA: "):
        pca = PrincipalFactors(options.pca, **common).fit(panel)
    common |= {"n_init": options.starts, "random_state": options.seed}
    fits = {}
    for level in options.quantiles:
        with reworded(flags | {"n_factors": "--factors"}, f"quantile {level:g}: "):
            fits[level] = QuantileFactorModel(level, options.factors, **common).fit(panel)
    return pca, fits


def _comparison(fits: dict[float, Any], pca: Any) -> Any:
    import numpy as np
    import pandas as pd

    basis, rows = (pca.factors_ - pca.factors_.mean()).to_numpy(), []
    for level, fit in fits.items():
        centred = (fit.factors_ - fit.factors_.mean()).to_numpy()
        explained = basis @ np.linalg.lstsq(basis, centred, rcond=None)[0]
        shares = (explained**2).sum(axis=0) / (centred**2).sum(axis=0)
        rows += [(level, k, share) for k, share in enumerate(shares, 1)]
    return pd.DataFrame(rows, columns=["quantile", "factor", "r2_on_pca"])


def _side_by_side(models: dict[str, Any], result: str, rows: str) -> Any:
    import pandas as pd

    parts = [getattr(model, result).add_prefix(f"{name}_") for name, model in models.items()]
    return pd.concat(parts, axis=1).rename_axis(rows).reset_index()
