"""Compiled kernels: serial, free of the GIL, arrays in and arrays out."""
