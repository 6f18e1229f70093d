"""Adapters for other frameworks: river and Spark. They may import the core."""
