"""Builds a run from options, for the command and for `streamhoi.watch` alike.

It may import all that a run is made of, but neither the command nor click.
"""
