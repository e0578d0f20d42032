"""The estimator. Records are summed into narrow bands, and sent through all the models and sources that are possible.

It uses no other folder of `identification`.
"""
