"""Finding the tables that the user named, and what their columns mean."""
