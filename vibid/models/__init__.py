"""Mechanics: beams, links, receptances and modes. No signals, no recordings."""
