"""Numba kernels: arrays in; arrays and a status out. Private.

``jit`` has the compiler's options and cache. ``linalg`` serves ``solver``, and both serve
``factors`` and ``series``. Start at ``solver.simplex``.
"""
