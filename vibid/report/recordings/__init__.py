"""Signals, recordings and spectra: their tables and plots."""
