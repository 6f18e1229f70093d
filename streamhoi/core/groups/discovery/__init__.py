"""Proposes sets. Nothing here decides, so its figures may be rough.

It may import testing/, and what that may.
"""
