"""Estimators and their standard errors, by family. Import them from ``mcq``; modules are private.

``base`` has what all share, and ``regression`` and ``factors`` serve ``panel`` and
``autoregression``. Start at ``regression.quantreg``.
"""
