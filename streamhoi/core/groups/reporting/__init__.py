"""What users get: edges, changes, explanations and warnings.

It may import tracking/, what that may, and events/.
"""
