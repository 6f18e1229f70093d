"""From topics to batches in order of time. It may import wire/ and the sources."""
