"""Forecasters of one target from a panel, a module each.

Start at ``forecaster``, their base class, then ``pcr``, the shortest of them.
"""
