"""Matching known groups: each occurrence of a template, as it happens, with no search.

It may import `base`, `events` and `results`, and neither engine.
"""
