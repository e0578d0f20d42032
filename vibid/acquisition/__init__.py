"""Files to recordings: one module a format, and the measurement chain."""
