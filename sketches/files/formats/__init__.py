"""A module or folder for each format."""
