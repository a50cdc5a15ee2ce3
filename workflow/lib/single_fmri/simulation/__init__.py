"""Simulated data with a known answer, and the simulation study of Monti et al. (2014)."""
