"""Parquet. pyarrow is the definition; the commonest case has a quicker way that must agree."""
