"""The route from the forces to the sensors and the target, through all the models that a model's doubt allows.

It may use `solvers` and `description`.
"""
