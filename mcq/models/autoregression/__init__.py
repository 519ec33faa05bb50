"""Models of series on their own past: the quantile autoregression and the VARs.

Start at ``quantile_autoregression`` for one series, and at ``vector_model`` for several.
"""
