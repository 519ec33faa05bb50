"""Backtests, scores and forecast tests. Import them from ``mcq``."""
