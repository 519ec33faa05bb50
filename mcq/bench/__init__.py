"""Timing of mcq's methods and of outside solvers, for ``mcq bench``.

``methods`` times a grid of sizes, ``peers`` the solver, and ``suite`` makes the performance page.
"""
