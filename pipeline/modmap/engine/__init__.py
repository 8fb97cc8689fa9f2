"""Gradient descent on chunks of a network. It takes its forces from a method, and knows none by name."""
