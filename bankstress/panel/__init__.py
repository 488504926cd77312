"""Cleaning: from filings as reported to quarterly and annual panels."""
