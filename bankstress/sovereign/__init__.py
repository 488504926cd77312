"""Losses on sovereign bonds and bad loans, insurers, and index funds (GFSR April 2019, Online Annex 1.1, B to D)."""
