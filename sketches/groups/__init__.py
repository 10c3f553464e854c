"""A sketch for each group of rows, kept in columns so that small groups cost few bytes."""
