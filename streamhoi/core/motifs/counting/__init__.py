"""The sequence, and the counts of its tuples in a window. It may import numbering/ and base/."""
