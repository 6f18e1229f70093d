"""`dt`: which tuples of neighbouring events are motifs.

It may import its counting/, and numbering/, events/, results/ and base/.
"""
