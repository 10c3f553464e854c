"""Parquet. pyarrow is the definition; the commonest case has a quicker way that must agree."""

from sketches.files.formats.parquet.reader import ParquetReader, parquet_reader

__all__ = ["ParquetReader", "parquet_reader"]
