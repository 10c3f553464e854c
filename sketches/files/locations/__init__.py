"""Where the files are."""
