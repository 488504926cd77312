"""What a path of interest rates does to margins, returns and capital (GFSR April 2020, Online Annex 4.1)."""
