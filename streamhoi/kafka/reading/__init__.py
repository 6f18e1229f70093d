"""From topics to batches in order of time. It may import the connection and the sources."""
