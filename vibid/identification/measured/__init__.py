"""A W that is measured with a sensor on the target: learning it, storing it, and predicting with it.

It may use `inference`.
"""
