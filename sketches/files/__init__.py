"""From a name to batches of cells: find the files, decompress them, read their format."""
