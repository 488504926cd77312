"""The graph: thin assets and their checks, one module for each stage or method."""
