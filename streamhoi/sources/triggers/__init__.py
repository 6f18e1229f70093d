"""Events made from values: price moves, and crossings of a threshold.

Under --bar, --relative or 1.5sd a price goes through `bars`, `steps`, and `market` or `volatility`.

It may import parsing/, base/ and the core.
"""
