"""The search for a curve's poles, which decays and FRFs share, and each pole's intervals.

It uses no other folder of `modal`.
"""
