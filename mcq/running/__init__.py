"""Joins the harness to the reports: an experiment from its name to its files. Start at ``api``."""
