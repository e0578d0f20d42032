"""What a bench runs unattended: the watcher of a folder, and the assertion of a test.

Both judge units and write their reports, so it may use `report` and all that lies below it.
"""
