"""Downloads public data. Nothing else in bankstress uses the network."""
