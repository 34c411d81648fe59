"""The data folder: journal, Parquet archives and result files. docs/formats.md describes it."""
