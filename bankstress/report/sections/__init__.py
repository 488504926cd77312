"""One module for each section of the report. A method adds its own to `compose.SECTIONS`."""
