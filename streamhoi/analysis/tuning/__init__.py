"""Choosing settings, and checking them: the sweep, calibration, baselines and evaluation.

It may import simulation/, the files of analysis/, and whatever they may.
"""
