import numpy as np
import pytest

from mcq.models.base.windows import Windows
from mcq.models.factors import component_path


def panel(kind, n_series):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(150, 3)) @ rng.normal(size=(3, n_series))
    X += rng.normal(size=X.shape)
    if kind == "outliers":
        X[[20, 100], [3, 4]], X[110] = [1e7, -1e4], 60 * X[110]
    elif kind == "flat":
        X[:95, 0], X[30:, 1] = 2.0, -1.0
    elif kind == "trend":
        X += np.arange(150)[:, None] * rng.normal(size=n_series) + 1e6
    elif kind in ("tiny", "huge"):
        X *= 1e-60 if kind == "tiny" else 1e60
    elif kind == "scales":
        X *= np.logspace(-3, 3, n_series)
    return X


def windows_of(X, rolling, standardize):
    stops = np.arange(70, len(X))
    return Windows(X, (stops - 70) * rolling, stops, stops + 1, standardize)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("rolling", [True, False])
@pytest.mark.parametrize(("n_series", "k"), [(45, 3), (61, 7), (330, 5)])
@pytest.mark.parametrize("kind", ["plain", "outliers", "flat", "trend", "tiny", "huge", "scales"])
def test_every_window_has_the_singular_vectors_of_its_panel(
    kind, n_series, k, rolling, standardize
):
    windows = windows_of(panel(kind, n_series), rolling, standardize)
    vectors, values = component_path.eigenvector_path(windows, k)
    for w in [*range(0, 80, 11), 21, 26, 31, 40, 79]:
        _, singular, exact = np.linalg.svd(windows.standardized(w), full_matrices=False)
        # Cross-products cannot resolve more than this, however they are decomposed.
        limit = 1e-7 + 1e-14 * singular[0] ** 2 / (singular[k - 1] ** 2 - singular[k] ** 2)
        assert np.abs(vectors[w] @ exact[k:].T).max() < limit
        np.testing.assert_allclose(values[w], singular[:k] ** 2, rtol=limit)
        np.testing.assert_allclose(vectors[w] @ vectors[w].T, np.eye(k), atol=1e-9)


@pytest.mark.parametrize("n_series", [45, 330])
@pytest.mark.parametrize("rolling", [True, False])
def test_an_ordinary_panel_is_decomposed_once(monkeypatch, n_series, rolling):
    calls, decompose = [], component_path.leading_eigenvectors
    monkeypatch.setattr(
        component_path, "leading_eigenvectors", lambda Z, k: calls.append(k) or decompose(Z, k)
    )
    component_path.eigenvector_path(windows_of(panel("plain", n_series), rolling, True), 3)
    assert len(calls) == 1
