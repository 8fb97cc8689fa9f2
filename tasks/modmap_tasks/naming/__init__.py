"""The names and colours of regions, which a layout stores and a drawing shows."""
