"""From a name to batches of cells: find the files, unpack them, read their format."""
