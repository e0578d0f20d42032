"""The calculations of spindle design: span, formular, taper, torsion, first frequency and chatter.

It may use every folder of `models` but `accuracy`.
"""
