"""Computes replications, here or in workers. Start at ``top_up``, then ``replication``."""
