"""The only code that says what chance is. There is a file for each cause, and `model` joins them.

A cause gives a *control*: other moments, or other sources, at which an event could as well have
come. It may import counts/, and what that may.
"""
