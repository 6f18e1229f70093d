"""The detector itself. It reads no clock and imports no other part of streamhoi.

An event's path: detector, keyed or recording → stream → schedule → engine → motifs/.
"""
