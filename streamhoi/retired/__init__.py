"""What 0.1.0 offered and the package no longer uses. It is kept for programs that import it.

`moved.py` leads here, and nothing else may. It may import the core, sources/, analysis/ and web/.
"""
