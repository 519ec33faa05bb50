import mcq

from ._design import CELLS

mcq.experiment(
    "tprf.table3",
    title="Out-of-sample R² (%) of mean forecasts: medians",
    dgp="tprf.persistent_factors",
    design={"panel": ["A", "B", "C", "D"], **CELLS},
    methods=["3PRF1", "PCR5", "PCLAR", "PCLAS", "10LAR", "FA"],
    metrics=mcq.out_of_sample,
    summary="median",
    reps=5000,
    layout=mcq.Layout(
        panels=("factors", "panel"), rows=("rho_f", "rho_g", "a", "d"), columns=("N", "T", "method")
    ),
    published="table3.csv",
    differences=[
        mcq.Difference(
            "The paper does not say in what sense the factors have their variances. Of the "
            "readings tried, factors that are uncorrelated in each sample come closest, and were "
            "chosen for that; --set factors=literal,scaled runs the others. The gaps that remain "
            "average about a point, and reach 4.6.",
            "unexplained",
        )
    ],
    notes=[
        "The factors explain 30% of the median predictor in Panel A, 20% in B and 10% in C. "
        "Panel D is B with half the predictors not loading on the relevant factor.",
        "Factors and idiosyncratic series are scaled by their sample standard deviations, "
        "and the factors are uncorrelated in each sample.",
        "10LAR refits the ten selected predictors by least squares.",
        "Printed values for PCLAR, PCLAS, 10LAR and FA are given only for rows that are wholly "
        "legible in the text at hand.",
    ],
)
