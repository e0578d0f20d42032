"""One bearing or support: its geometry, Hertz's contact, its stiffness and its preload.

It uses no other folder of `models`.
"""
