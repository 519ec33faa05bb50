"""Exact quantile regression, and the short cuts that propose a basis to it.

Start at ``simplex``, where every route ends; ``vertex`` is its state.
"""
