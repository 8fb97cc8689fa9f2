"""Compiler options and vector instructions for the kernels."""
