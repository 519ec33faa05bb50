"""Defaults that the help text quotes, and so can be had without loading pandas."""

# In a file of up to this many series each one matters, so dates give way before series do.
FEW_SERIES = 10
