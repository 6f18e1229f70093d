"""`within`: which groups of any size act together, beyond what their shared causes explain.

Each folder imports only those before it: window/, counts/, chance/, testing/, discovery/,
tracking/, structure/ and reporting/. `engine` puts them in order, and `avoidance` does so for pairs
that act together too seldom. `tuning` holds every constant that can change a result. docs/groups.md
and docs/structure.md have the argument.

It may import numbering/, events/, results/ and base/.
"""
