"""Help before a first run: templates to fill in, and an account of how files were understood."""
