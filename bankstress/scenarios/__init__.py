"""One scenario type for every method: read, built, rebased and scaled."""
