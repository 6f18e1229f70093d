"""One detector for each key. A key is *awake* if it has an engine, and else only events are kept.

It may import the rest of the core, none of which imports it.
"""
