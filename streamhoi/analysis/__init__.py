"""Simulation, the analyses of the paper, exports and pictures."""
