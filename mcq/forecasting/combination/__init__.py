"""The default forecast: its regressors, its members, and how they are pooled."""
