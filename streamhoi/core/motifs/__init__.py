"""`dt`: which tuples of neighbouring events are motifs.

It may import counting/, events/, results/ and base/.
"""
