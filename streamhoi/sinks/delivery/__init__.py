"""Posting messages from a thread until they are taken. It may import core/ and presentation/."""
