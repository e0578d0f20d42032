"""A model, its calibration and the places for its sensor: their tables, plots and pages."""
