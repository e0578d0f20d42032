"""The page that `vibid view` opens in a browser, and the server behind it.

It may use `report` and the library, and computes nothing itself. A request carries all that the page's form holds, so
the server keeps only what is slow to work out again. `_views` says what to show, and `_figures` draws that with Bokeh.
"""
