"""Where recordings meet models."""
