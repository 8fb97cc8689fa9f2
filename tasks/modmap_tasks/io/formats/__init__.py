"""Parsers and row filters."""
