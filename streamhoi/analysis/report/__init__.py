"""One self-contained page about a run. It may import all the rest of analysis/."""
