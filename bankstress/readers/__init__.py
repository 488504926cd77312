"""One module per publisher's format, over one table reader."""
