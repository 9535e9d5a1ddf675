"""Continuous mass: a reaction–diffusion PDE on cell-centred finite volumes."""
