"""Objects pickled by version 0.1.0, each with what that version computed from it.

Running this file under that version writes ``released_objects.pickle``.
"""

import pickle
from pathlib import Path

import numpy as np

import mcq

FILE = Path(__file__).with_suffix(".pickle")


def uses(model, X):
    """What a user does with a model that is already fitted."""
    if hasattr(model, "simulate"):
        return [model.forecast(3, n_paths=200).to_numpy(), model.simulate(2, n_paths=5)]
    if isinstance(model, mcq.QuantileAutoregression):
        return [np.asarray(model.coef_), np.asarray(model.forecast())]
    if isinstance(model, mcq.MixedFrequencyQcov3PRF):
        return [model.predict(X[:3])]
    if hasattr(model, "transform") and not hasattr(model, "predict"):
        return [model.transform(X[:3]), model.loadings_]
    return [model.predict(X[:3]), getattr(model, "coef_", 0.0)]


def fitted(X, y):
    for model in (
        *(mcq.Qcov3PRF(0.25, 2), mcq.PQR(0.25), mcq.PCQR(0.25, 2), mcq.FastPQR(0.25, 2)),
        *(mcq.QRLasso(0.25), mcq.PCQRLasso(0.25), mcq.MixedFrequencyQcov3PRF(0.25)),
        *(mcq.ThreePassFilter(2), mcq.PCR(2), mcq.DynamicFactorRegression(2)),
        *(mcq.LeastAngle(3), mcq.TargetedPCR(2, 5), mcq.QuantileRegression(0.25)),
    ):
        yield model.fit(X, y)
    yield mcq.PrincipalFactors(2).fit(X)
    yield mcq.QuantileFactorModel(0.25, 2, n_init=1).fit(X)
    yield mcq.QuantileAutoregression([0.25, 0.75]).fit(y)
    pair = np.column_stack([y, X[:, 0]])
    yield mcq.QuantileFAVAR(n_quantiles=9).fit(pair, panel=X)
    for model in (
        *(mcq.QuantileVAR(n_quantiles=9), mcq.GaussianVAR(), mcq.GarchVAR()),
        mcq.StochasticVolatilityVAR(n_draws=20, burn_in=20),
    ):
        yield model.fit(pair)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((48, 2))
    X = factors @ rng.standard_normal((2, 9)) + rng.standard_normal((48, 9))
    y = 2 * factors[:, 0] + rng.standard_normal(48)
    models = {type(each).__name__: (pickle.dumps(each), uses(each, X)) for each in fitted(X, y)}
    others = {
        "sample": mcq.Sample(X, y, factors=factors),
        "layout": mcq.Layout(rows="tau", columns=("N", "method"), digits={"r2": 1}),
        "test": mcq.diebold_mariano(X[:, 0] ** 2, X[:, 1] ** 2),
        "specification": mcq.qar_test(y, factors=factors, n_draws=20),
    }
    others = {name: (pickle.dumps(each), repr(each)) for name, each in others.items()}
    FILE.write_bytes(pickle.dumps({"X": X, "y": y, "models": models, "others": others}))
