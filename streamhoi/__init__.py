"""Watch a stream of events for groups of sources that begin or cease to act together."""
