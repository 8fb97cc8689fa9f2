"""The stages of a layout: clean, cut chunks, place, descend, and arrange the components."""
