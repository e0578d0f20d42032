"""A batch of verdicts: its tables, plots and page, and its files for programs."""
