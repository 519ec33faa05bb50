"""Timing of mcq's methods and of outside solvers, for ``mcq bench``. Start at ``methods``."""
