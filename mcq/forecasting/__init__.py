"""The forecaster's workflow: targets, combination, drivers."""
