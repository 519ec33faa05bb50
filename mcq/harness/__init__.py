"""The Monte Carlo engine. It knows no particular table.

The packages follow a run: ``define``, ``plan``, ``execute``, ``store``, ``summarise``. The modules
beside them each drive those steps for one command. Start at ``runner``.
"""
