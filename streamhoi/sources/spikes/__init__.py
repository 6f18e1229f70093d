"""What spike sorters write. It may import tables/, parsing/, base/ and the core."""
