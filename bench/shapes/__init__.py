"""The search for cliffs: statements that cost far more under a policy than without."""
