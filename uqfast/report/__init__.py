"""Presenting results, from a result file alone."""
