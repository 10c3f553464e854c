"""Lines, CSV and TSV."""
