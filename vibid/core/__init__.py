"""What every layer shares: signals and recordings, samples in blocks, units, errors, safe files and threads.

It uses no other package.
"""
