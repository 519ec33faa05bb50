"""Readers, transformations and the data-set catalogue. Import them from ``mcq``."""
