"""Decays, FRFs and hysteresis loops: their tables, plots and pages."""
