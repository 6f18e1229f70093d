"""Changes, dead letters and replayed events, written to topics.

It may import the connection, the sinks and the sources' base/.
"""
