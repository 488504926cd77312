"""The distribution of capital over simulated macro paths, and the reverse stress test."""
