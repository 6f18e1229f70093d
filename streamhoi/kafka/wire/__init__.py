"""Connections, requests and record batches: every use of kafka-python's internals is here.

It may import the core.
"""
