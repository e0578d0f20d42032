"""Tables, plots and pages from results, with one folder for each subject. Nothing is computed here.

It may use every package but `cli`.
"""
