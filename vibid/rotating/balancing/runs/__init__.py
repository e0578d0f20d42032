"""Each run's first order, from a recording or typed by hand, and whether the runs can be compared.

Of `balancing`, it may use only the angles, the inputs and the doubt.
"""
