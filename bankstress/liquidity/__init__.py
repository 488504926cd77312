"""Deposit runs and their cost in capital (GFSR October 2023, Annex 2.4)."""
