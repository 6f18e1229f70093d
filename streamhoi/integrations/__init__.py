"""Adapters for other frameworks: river and Spark."""
