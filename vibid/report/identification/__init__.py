"""An identification and a measured W: their tables, plots and pages."""
