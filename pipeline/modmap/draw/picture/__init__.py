"""A map as a PNG or SVG picture."""
