"""Linear quantile regression and its standard errors. Start at ``quantreg``."""
