"""Counts and statistics by cell, in a form that merges without loss."""
