"""Factors, loadings and selected series of a panel, in every window of a backtest.

Start at ``moments``, the simplest moving window, then ``components``.
"""
