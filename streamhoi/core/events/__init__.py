"""From users' columns to events in order, less the late and the wild.

It may import base/ and results/.
"""
