"""What is inside a set of sources: its lags, leaders, links and higher orders.

It may import testing/, and what that may.
"""
