"""Advice for a real place, now, from a model that is steered by its surveillance."""
