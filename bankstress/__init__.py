"""Bank stress tests as typed functions on frames and arrays."""

__version__ = "0.1.0"
