"""What assets run on: the DuckDB store, the study and great-expectations."""
