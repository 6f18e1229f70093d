"""From raw cells to times, numbers and labels. It may import base/ and the core."""
