"""From a file to a recording: the registry of formats, the measurement chain, and conversion.

It may use `dsp` and `core`.
"""
