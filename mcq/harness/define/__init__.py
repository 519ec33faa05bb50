"""What users declare, and how it is found and called. Start at ``definitions``."""
