"""Specification tests. Import them from ``mcq``; the modules here are private."""
