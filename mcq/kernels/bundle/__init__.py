"""Eight small quantile regressions on one design at once, a lane each. Start at ``regressions``."""
