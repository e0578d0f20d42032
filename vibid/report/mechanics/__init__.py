"""The calculations of spindle design. Each has a sheet of figures and some plots, and all share one page."""
