"""Many recordings against one spec: in this process, in several, or on a cluster.

It may use all the rest of `acceptance`.
"""
