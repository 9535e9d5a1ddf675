"""Discrete particles: exact stochastic events on the lattice."""
