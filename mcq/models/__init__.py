"""Estimators. Import them from ``mcq``; the modules here are private."""
