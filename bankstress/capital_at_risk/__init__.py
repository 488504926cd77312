"""The distribution of capital over drawn macro paths, and the reverse stress test."""
