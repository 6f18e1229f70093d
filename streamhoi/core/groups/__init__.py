"""`within`: which groups of any size act together, whatever comes between.

The `history` of events is laid out as a `timeline` for each scale. `seeds` are nominated,
`refining` grows them into whole groups, `significance` tests those against the `budget`, and the
`roster` gives each a life. Every step rests on `measuring` a set: its members' events are merged
into a `reference`, whose `cover` and `tallies` say what `chance` expects.

docs/groups.md has the argument. It may import numbering/, events/, results/ and base/.
"""
