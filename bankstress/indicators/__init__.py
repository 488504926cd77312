"""Key risk indicators and their thresholds (GFSR October 2023, Annex 2.5)."""
