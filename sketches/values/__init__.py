"""From values to 64-bit keys, by one rule for every container."""
