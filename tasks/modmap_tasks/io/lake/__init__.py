"""The files of Delta and Iceberg tables."""
