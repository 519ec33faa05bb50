"""Size and power of the specification tests of Phella (2024)."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def rejects(
    statistic: str,
    augmented: bool,
    weighting: str,
    /,
    sample: mcq.Sample,
    level: float = 0.05,
    n_draws: int = 300,
    n_factors: int = 1,
) -> dict[str, bool]:
    """Whether the bootstrap test rejects."""

    def components() -> NDArray:
        return mcq.PrincipalFactors(n_factors).fit(sample.X).factors_

    def test() -> Mapping[str, mcq.HypothesisTest]:
        # Row t of X predicts row t of y, so on a calendar it stands beside the y before.
        y, factors = sample.y[:-1], mcq.shared(("factors", n_factors), components, sample)[1:]
        # The statistics share their draws, so the seed cannot come from any one method's stream.
        seed = zlib.crc32(y.tobytes())
        return mcq.qar_test(
            y,
            augmented=augmented,
            factors=factors,
            weighting=weighting,
            n_draws=n_draws,
            random_state=seed,
        ).by_statistic

    found = mcq.shared(("test", augmented, weighting, n_draws, n_factors), test, sample)
    return {"rejection_rate": found[statistic].pvalue <= level}


for name in ("KS", "CvM", "KS-integrated"):
    mcq.method(name, partial(rejects, name, False, "symmetric"), experiment="qar")
    mcq.method(f"{name}-positive", partial(rejects, name, False, "positive"), experiment="qar")
    mcq.method(f"{name}-augmented", partial(rejects, name, True, "symmetric"), experiment="qar")

mcq.experiment(
    "qar.table1",
    title="Rejection rates at the 5% level: size (case 1) and power (case 2)",
    dgp="qar.cases",
    design={"T": [100, 300, 500, 1000], "case": [1, 2]},
    methods=["KS", "CvM", "KS-positive", "CvM-positive"],
    layout=mcq.Layout(rows=("T",), columns=("case", "method")),
    published="table1.csv",
    differences=[
        mcq.Difference(
            "The paper does not give the factor's process, the scaling or the lags in the "
            "weights, and gives two decays. The sizes follow its pattern under both weightings, "
            "but the power turns on the choice: KS has 0.34 or 0.11 at T = 100, against the "
            "printed 0.056.",
        )
    ],
    notes=[
        "The paper leaves the factor, the weights and the grid open, so agreement is not expected. "
        "The factor is standard normal and is estimated from 100 series; there are 300 draws.",
        "KS and CvM weigh lag j by Gamma / (j + 1)^2, with Gamma in [0, 3] for y and [-3, 3] for "
        "the factor. The -positive columns use Gamma / j^2 with Gamma in [0, 3] for both. "
        "Both stand beside the same printed values.",
    ],
)

DEPARTURES = {
    "beta": "Coefficient of the factor",
    "lag2": "Coefficient of the second lag",
    "arch": "ARCH coefficient",
}


def power_curves(run: mcq.Run, figure: Figure) -> None:
    results, sizes = run.results, sorted(set(run.results["T"]))
    figure.set_size_inches(8, 2.3 * len(sizes) + 0.7)
    axes = figure.subplots(len(sizes), 3, sharey=True, sharex="col", squeeze=False)
    for T, row in zip(sizes, axes, strict=True):
        for (name, label), panel in zip(DEPARTURES.items(), row, strict=True):
            others = results[[other for other in DEPARTURES if other != name]]
            cells = results[(results["T"] == T) & (others == 0).all(axis=1)]
            for method, line in cells.sort_values(name).groupby("method"):
                errors = 1.96 * line["mc_se"]
                panel.errorbar(line[name], line["estimate"], errors, marker=".", label=method)
            panel.axhline(0.05, color="black", linewidth=0.6, linestyle=":")
            panel.set(title=f"T = {T}", xlabel=label if sizes[-1] == T else None)
    figure.supylabel("Rejection rate at the 5% level")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


mcq.experiment(
    "qar.power",
    title="Rejection rates at the 5% level under three departures from a QAR(1)",
    dgp="qar.autoregression",
    design=[
        {"T": [100, 300], "beta": [0, 0.2, 0.4, 0.6, 0.8]},
        {"T": [100, 300], "lag2": [0.15, 0.3, 0.45]},
        {"T": [100, 300], "arch": [0.3, 0.6, 0.9]},
    ],
    methods=["KS", "CvM", "KS-augmented", "CvM-augmented"],
    layout=mcq.Layout(rows=("arch", "lag2", "beta"), columns=("T", "method"), digits=3),
    figures={"power": power_curves},
    notes=[
        "The paper has no such study. Where lag2 and arch are zero the factor-augmented model is "
        "right, so the -augmented columns show that test's size."
    ],
)
