"""Counting alone, with no expectation and no threshold.

It may import window/, and what that may.
"""
