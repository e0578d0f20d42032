"""A diagnosis and a run-up: their tables, plots and pages."""
