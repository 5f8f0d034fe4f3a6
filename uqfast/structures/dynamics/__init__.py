"""Stationary random vibration: excitations, modes, frequency grids and response spectra."""
