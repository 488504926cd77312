"""A simulated world of banks with known parameters. Nothing in it is real."""
