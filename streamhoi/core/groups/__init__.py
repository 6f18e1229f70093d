"""`within`: which groups of any size act together, beyond what their shared causes explain.

Each folder imports only those before it: window/, counts/, chance/, testing/, discovery/, tracking/
and reporting/. `engine` puts them in order, and `tuning` holds every constant that can change a
result. docs/groups.md has the argument.

It may import numbering/, events/, results/ and base/.
"""
