"""From counts and expectations to verdicts: on a member, on a set, and on sets that overlap.

*Surprise* is minus the natural logarithm of a p-value. It may import chance/, what that may, and
results/.
"""
