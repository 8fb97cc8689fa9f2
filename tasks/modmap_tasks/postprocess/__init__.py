"""Kernels that tidy a finished layout."""
