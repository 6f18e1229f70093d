"""The detector itself. It reads no clock and imports no other part of streamhoi.

An event's path: detector, keys/ or recording → stream → schedule → engine → groups/ or motifs/.
"""
