"""Factors from a panel alone, in the mean or at a quantile. Start at ``factor_model``."""
