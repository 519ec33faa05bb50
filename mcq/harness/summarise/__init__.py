"""From stored replications to estimates, errors and gaps to a paper. Start at ``summaries``."""
