"""One module for each command or family. A command NAME has `options_of_NAME` and `run_NAME`, side by side.

`vibid --help` imports all of them. So they reach the library through `vibid`, which loads each name when it is first
used, and import its private parts and NumPy within their functions.
"""
