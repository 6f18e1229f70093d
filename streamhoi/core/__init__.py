"""The detector itself. It reads no clock and imports no other part of streamhoi."""
