"""A post's text as its contexts: its links, its hashtags, and its wording.

It may import parsing/, base/ and the core.
"""
