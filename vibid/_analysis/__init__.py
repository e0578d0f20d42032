"""The array functions of `dsp` applied to signals, with units, history and warnings."""
