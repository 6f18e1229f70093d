"""The events that are remembered, laid out for each time scale; and sets of their sources.

It may import tuning, numbering/ and base/.
"""
