"""Parsers, row filters and node ids."""
