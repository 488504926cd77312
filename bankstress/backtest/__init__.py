"""Scores past projections against what happened."""
