"""Finding modules: by library, by our own contraction, or from the user's table."""
