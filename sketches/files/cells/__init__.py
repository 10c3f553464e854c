"""What every format gives: selected columns, with their types, in batches."""
