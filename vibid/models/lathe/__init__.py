"""The one-mass model, and the stiffness tests of a lathe.

It uses no other folder of `models`.
"""
