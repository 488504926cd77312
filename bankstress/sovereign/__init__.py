"""Losses on sovereign bonds and bad loans, and insurers' (GFSR April 2019, Annex 1.1)."""
