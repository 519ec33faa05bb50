"""Recursions in time: VAR paths, volatility and the marked process. Start at ``recursive_var``."""
