"""The keys of a spec file, checked and in SI.

It uses no other folder of `acceptance`.
"""
