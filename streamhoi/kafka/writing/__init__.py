"""Changes, dead letters and replayed events, written to topics.

It may import wire/, the sinks and the sources' base/.
"""
