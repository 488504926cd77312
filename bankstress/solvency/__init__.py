"""The IMF's Global Stress Test (GFSR October 2023, Annexes 2.1 to 2.3)."""
