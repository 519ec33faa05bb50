"""Skew-t predictive densities, fitted to quantile forecasts."""

from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Ints, Matrix, Vector
from mcq.errors import InputError
from mcq.evaluation import skew_t_standard as standard
from mcq.evaluation.pairing import check_same_index, quantile_table
from mcq.evaluation.rearrangement import rearrange
from mcq.evaluation.skew_t_fit import MAX_SHAPE, fit_shapes
from mcq.models.base.checks import as_floats, check_quantiles, listed, row_label

# One number, or one for each date.
ByDate: TypeAlias = float | Floats | pd.Series
# That, or a table with a column for each point or level.
Values: TypeAlias = ByDate | pd.DataFrame


class SkewT:
    """Azzalini and Capitanio's (2003) skew-t: one distribution, or one for each date.

    With ``z = (x - location) / scale``, and Student's density t and distribution function T, the
    density is ``2 / scale * t(z; df) * T(shape * z * sqrt((df + 1) / (df + z^2)); df + 1)``.

    With many dates, ``pdf`` and ``cdf`` take a number, one value a date, or a table with a row a
    date; a table of one row, ``[grid]``, serves every date. A list of levels gives a column each.

    ``from_quantiles`` also sets ``fit_error`` (the root mean squared gap between fitted and
    rearranged quantiles), ``at_bound`` ("", "shape", "df" or "shape, df"), ``crossings`` and
    ``raw`` (the quantiles as given).
    """

    fit_error: ByDate | None = None
    at_bound: str | np.ndarray | pd.Series | None = None
    crossings: int | Ints | pd.Series | None = None
    raw: Floats | pd.Series | pd.DataFrame | None = None

    def __init__(
        self,
        location: float | Vector,
        scale: float | Vector,
        shape: float | Vector,
        df: float | Vector,
    ) -> None:
        given = {"location": location, "scale": scale, "shape": shape, "df": df}
        check_same_index(**given)
        arrays = [as_floats(values, name) for name, values in given.items()]
        shapes = {values.shape for values in arrays if values.ndim}
        if len(shapes) > 1 or any(values.ndim > 1 or not values.size for values in arrays):
            raise InputError("The parameters must be numbers, or series of one length.")
        if (arrays[1] <= 0).any() or (arrays[3] <= 0).any():
            raise InputError("scale and df must be positive.")
        self._parameters = np.array(np.broadcast_arrays(*arrays))
        self._dates = next((v.index for v in given.values() if isinstance(v, pd.Series)), None)
        self.location, self.scale, self.shape, self.df = map(self._by_date, self._parameters)

    @classmethod
    def from_quantiles(
        cls,
        levels: Vector | None,
        values: Matrix,
        *,
        df_bounds: tuple[float, float] = (2.0, 1000.0),
    ) -> Self:
        """The least-squares fit to one row of quantiles, or to each row of a table of dates.

        Crossed quantiles are rearranged first. The fit is the best of four starts, with the shape
        between -30 and 30. Adrian, Boyarchenko and Giannone (2019).
        """
        bounds = as_floats(df_bounds, "df_bounds")
        if bounds.shape != (2,) or not 1 <= bounds[0] < bounds[1]:
            raise InputError(f"df_bounds must be two rising numbers from 1 up, not {df_bounds!r}.")
        ordered = rearrange(values, levels)
        levels, given = quantile_table(values, levels, "values")
        if levels.size < 4:
            raise InputError(f"A skew-t needs at least 4 quantiles, but there are {levels.size}.")
        levels, table = np.sort(levels), np.sort(np.atleast_2d(given))
        if (flat := np.flatnonzero(table[:, 0] == table[:, -1])).size:
            rows = [row_label(values if given.ndim == 2 else None, int(i)) for i in flat]
            raise InputError(f"The quantiles are all equal at {listed(rows)}: there is no density.")
        shape, df = fit_shapes(levels, table, (bounds[0], bounds[1]))
        z = standard.quantile(levels, shape[:, None], df[:, None])
        centred = z - z.mean(axis=1, keepdims=True)
        scale = (centred * (table - table[:, :1])).sum(axis=1) / (centred**2).sum(axis=1)
        gaps = table - scale[:, None] * z
        limits = np.isclose(abs(shape), MAX_SHAPE) + 2 * np.isclose(df[:, None], bounds).any(axis=1)

        def dated(column: Floats) -> Any:
            if given.ndim == 1:
                return column.item()
            return pd.Series(column, values.index) if isinstance(values, pd.DataFrame) else column

        fitted = cls(*map(dated, (gaps.mean(axis=1), scale, shape, df)))
        fitted.fit_error = dated(gaps.std(axis=1))
        fitted.at_bound = dated(np.array(["", "shape", "df", "shape, df"])[limits])
        fitted.crossings, fitted.raw = ordered.crossings, ordered.raw
        return fitted

    def pdf(self, x: float | Matrix) -> Values:
        """The density at ``x``."""
        return np.exp(self.logpdf(x))

    def logpdf(self, x: float | Matrix) -> Values:
        """The logarithm of the density at ``x``."""
        points, (location, scale, shape, df) = self._paired(x, "x")
        logs = standard.log_density((points - location) / scale, shape, df) - np.log(scale)
        return self._labelled(logs, x, points)

    def cdf(self, x: float | Matrix) -> Values:
        """The probability of an outcome at or below ``x``."""
        points, (location, scale, shape, df) = self._paired(x, "x")
        return self._labelled(
            standard.probability((points - location) / scale, shape, df), x, points
        )

    def ppf(self, quantile: float | Matrix) -> Values:
        """The quantile at each level."""
        levels, (location, scale, shape, df) = self._levels(quantile)
        found = location + scale * standard.quantile(levels, shape, df)
        return self._labelled(found, quantile, levels)

    def expected_shortfall(self, quantile: float | Matrix = 0.05) -> Values:
        """The mean of the outcomes below the quantile at this level."""
        return self._tail_mean(quantile, 1.0)

    def longrise(self, quantile: float | Matrix = 0.95) -> Values:
        """The mean of the outcomes above the quantile at this level: 0.95 for the top 5%."""
        return self._tail_mean(quantile, -1.0)

    def summary(self) -> pd.DataFrame:
        """A row a date: the parameters and, after ``from_quantiles``, how the fit went."""
        names = ["location", "scale", "shape", "df"]
        names += [] if self.fit_error is None else ["fit_error", "at_bound", "crossings"]
        columns = {name: np.atleast_1d(np.asarray(getattr(self, name))) for name in names}
        return pd.DataFrame(columns, index=self._dates)

    def __repr__(self) -> str:
        return f"SkewT\n{self.summary()!r}"

    def _tail_mean(self, quantile: float | Matrix, side: float) -> Values:
        levels, (location, scale, shape, df) = self._levels(quantile)
        if (df <= 1).any():
            raise InputError("The mean of a tail is infinite unless df is above 1.")
        mean = standard.lower_mean(levels if side > 0 else 1 - levels, side * shape, df)
        return self._labelled(location + side * scale * mean, quantile, levels)

    def _levels(self, quantile: float | Matrix) -> tuple[Floats, Floats]:
        levels = as_floats(quantile, "quantile")
        check_quantiles(levels.ravel())
        shared = self._parameters.ndim == 2 and levels.ndim == 1 and not hasattr(quantile, "iloc")
        return self._paired(levels[None] if shared else quantile, "quantile")

    def _paired(self, values: float | Matrix, name: str) -> tuple[Floats, Floats]:
        """The values, and the parameters shaped to broadcast against them."""
        array = as_floats(values, name)
        if self._parameters.ndim == 1 or array.ndim == 0:
            return array, self._parameters
        check_same_index(**{"The density": self.location, name: values})
        count = self._parameters.shape[1]
        if array.ndim > 2 or (len(array) != count and array.shape[:-1] != (1,)):
            raise InputError(
                f"{name} needs a row for each of the {count} dates, but its shape is "
                f"{array.shape}. For the same grid at every date, pass [grid]."
            )
        return array, self._parameters if array.ndim == 1 else self._parameters[:, :, None]

    def _by_date(self, values: Floats) -> ByDate:
        if np.ndim(values) == 0:
            return float(values)
        return values if self._dates is None else pd.Series(values, self._dates)

    def _labelled(self, result: Floats, given: float | Matrix, points: Floats) -> Values:
        if isinstance(given, pd.Series | pd.DataFrame) and given.shape == result.shape:
            return type(given)(result, *given.axes)
        if self._dates is None or result.ndim < 2:
            return self._by_date(result)
        return pd.DataFrame(result, self._dates, points[0] if len(points) == 1 else None)
