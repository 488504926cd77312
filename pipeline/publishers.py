"""Where `fetch` downloads from. This imports nothing, so that `--help` can show it at once."""

FDIC_URL = "https://api.fdic.gov/banks"
FED_URL = "https://www.federalreserve.gov/supervisionreg/files"
