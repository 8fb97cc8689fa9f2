"""The public functions, with a typed keyword for every setting. A test keeps them in step with the flags."""
