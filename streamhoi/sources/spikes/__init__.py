"""What spike sorters write, and spikes in arrays.

It may import tables/, parsing/, base/ and the core.
"""
