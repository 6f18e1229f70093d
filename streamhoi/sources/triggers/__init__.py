"""Events made from values: price moves, and crossings of a threshold.

It may import parsing/, base/ and the core.
"""
