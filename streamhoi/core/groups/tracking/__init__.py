"""The groups that stand, and each step of their lives.

It may import discovery/, and what that may.
"""
