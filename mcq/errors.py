"""The errors and warnings that mcq raises."""


class InputError(ValueError):
    """A mistake in what the user gave. The command line prints it and exits with 2."""


class SolverError(ArithmeticError):
    """A numerical routine could not reach its answer."""


class McqWarning(UserWarning):
    """The base of every mcq warning."""


class DroppedSeriesWarning(McqWarning):
    """A series was left out of a fit."""


class FewerFactorsWarning(McqWarning):
    """The data support fewer factors than were asked for."""


class ConvergenceWarning(McqWarning):
    """An iterative estimator stopped at its iteration cap."""


class CeilingWarning(McqWarning):
    """A criterion chose the largest value that it was allowed."""
