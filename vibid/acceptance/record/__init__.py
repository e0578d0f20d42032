"""Whether a recording shows what a spec assumes, and the spectra that its limits share.

It may use `spec`.
"""
