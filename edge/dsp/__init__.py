"""Causal numba kernels with carried state: filter, resample, window, signal quality."""
