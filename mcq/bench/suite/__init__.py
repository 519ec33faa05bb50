"""``mcq bench --suite``: every figure of the performance page. Start at ``parts``."""
