"""Probability boxes, as focal elements of equal mass."""
