"""Learning a spec from good units: measuring them as `check` does, finding the odd ones, and bounding the rest.

It may use every other folder of `acceptance`.
"""
