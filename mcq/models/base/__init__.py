"""What every family shares: input checks, labels, windows and memos. Start at ``estimator``."""
