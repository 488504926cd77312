"""Estimators that know nothing of banks."""
