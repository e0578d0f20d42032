"""Integration and spectra of a signal, with units, history and warnings.

It may use `acquisition`, `dsp` and `core`.
"""
