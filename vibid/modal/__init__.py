"""Natural frequency and damping from decays, FRFs and hysteresis loops."""
