"""From options to cells, streams and keys. Nothing is computed here. Start at ``planner``."""
