"""`within`: which groups of any size act together, whatever comes between.

The `history` of events is laid out as a `timeline` for each scale. `seeds` are nominated,
`refining` grows them into whole groups, `significance` tests those, and the `roster` gives each a
life. docs/groups.md has the argument. It may import counting/, events/, results/ and base/.
"""
