"""What groups did, and the groups that are known. It may import the core."""
