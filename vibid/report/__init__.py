"""Plots, HTML and CSV from result objects. Nothing is computed here."""
