"""Small numbers for the sources, contexts and keys that are live. It may import base/."""
