"""The tables and the picture of a learnt spec."""
