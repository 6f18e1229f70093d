"""Every constant that can change which groups `within` reports, or when."""

from streamhoi.core.base.durations import SECOND

_MINUTE, _HOUR, _DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND

# The window.

#: So many events are enough to estimate from: a block of the population, a source's control, the
#: bins of its autocorrelogram, a choice of scales. More would cost time and add little.
SAMPLE = 2048
#: A source is bursty if its events follow each other within a slot this many times as often as at
#: a steady rate. Its bursts then count once. A steady source would only lose evidence by that.
BURSTY = 3.0
#: With this many events in a slot a source is near nearly everything, so only its peaks are news.
#: The finest scale is the last that can see single events, so there it takes `BURSTY` events.
BUSY = 0.8
#: A peak is this many standard deviations above the source's mean, which one slot in ten reaches.
PEAK_HEIGHT = 1.2
#: The scales to choose from: round durations, each about five times the last, since a group shows
#: well at a scale up to twice too wide or too narrow.
SCALES = (
    *[digit * 10**power for power in range(10) for digit in (1, 2, 5)][::2],
    *(10 * SECOND, _MINUTE, 5 * _MINUTE, 15 * _MINUTE, _HOUR, 6 * _HOUR, _DAY, 7 * _DAY),
)
#: The finest chosen scale is about this share of the median source's gap between events. Chance
#: coincidences are then so rare that a finer one would find nothing more.
FINEST_SCALE = 1 / 500
#: The widest is at most this share of the window, which leaves room for occurrences and flanks.
WIDEST_SCALE = 1 / 100
#: To share a context much later than this shows a common interest, and not a concerted act.
CONCERTED = 2 * _MINUTE

# Chance.

#: An event is compared with this many slots on each side, and may answer any of this many cues.
#: More would be steadier, but blind to quicker changes of rate.
FLANKS = 6
#: What a control expects above a steady rate is raised by this share. The moments beside a hill
#: of the rate lie a little below its top.
CONTROL_SLACK = 0.15
#: The periods of stamps, timers and calendars. Each divides the next. They show in a source with
#: too few events for any other period to be told.
ROUND_PERIODS = (
    *(10**power for power in range(3, 11)),
    _MINUTE,
    5 * _MINUTE,
    _HOUR,
    _DAY,
    7 * _DAY,
)
#: The population is taken in up to this many blocks of the window, since who is active changes.
BLOCKS = 8
#: So few sources are no population: if they all act together, they are a group. A group is small up
#: to this size, so that one stray member would spoil it.
FEW = 12
#: It takes this many occurrences to tell a habit from an accident.
FEWEST_OCCURRENCES = 3

# Tests.

#: A quiet member counts for up to this many average ones, so that one alone makes no quorum of two.
HEAVIEST_MEMBER = 1.4
#: Sources with at least so many events form a tier. Sets of busy sources are few, so a small part
#: of the budget that is set aside for them buys much.
TIERS = (2, 6, 16, 64, 256)
#: The whole window is searched this many times in its length, and after a gathering in a context.
SEARCHES_A_WINDOW = 30
#: The recent past is looked at after each so many events: the fewest, so many for each source, and
#: the most. Sooner would cost more than the events do, and show little that is new.
EVENTS_A_LOOK = (100, 8, 1024)
#: The recent stretches that are tested have so many lengths for each doubling. With fewer, none
#: would begin when a young group did. More would each have to be paid for.
STRETCHES_A_DOUBLING = 2
#: The running test is a mean over groups whose members take part with these chances, and that have
#: so many occurrences for each event of their quietest member.
GROUPS_TRIED = (0.5, 0.7, 0.9), tuple(0.5**halvings for halvings in range(7))
#: The parts of a stream's budget: for the whole window, its stretches, and the running test.
BUDGET_PARTS = 1 / 2, 1 / 8, 3 / 8
#: One search may admit this share of a large group's members by chance.
STRAYS = 0.02
#: What is less than this share of the usual is no part of it: a member's attendance, a tie between
#: two members, or the coincidences that a set has apart from other groups.
LEAST_PART = 1 / 3
#: One figure is clearly above another at this many times it. That keeps a group from wavering
#: between two shapes or scales, and spaces the quorums that are tried.
CLEARLY = 1.25

# The search.

#: Chance gives a source a seed, or a clock, about once in this many scans.
RARITY = 100
#: A partner in a star has at least this surprise. In a large, loose group no pair has much more.
PARTNER_SURPRISE = 2.5
#: A growing set shows less than it will, so it and its members need this much less surprise.
LENIENCE = 4.0
#: A source leads to this many seeds in a scan, and to this many of its groups. The partners of a
#: hub lead to the rest, so that work does not grow with the square of their number.
MOST_LEADS = 8
#: No table of all pairs is made for more sources than this: in a gathering, or in a group.
CROWDED = 1024
#: A look may read each event this many times, so that its time stays in step with the window.
WORK_PER_EVENT = 40
#: Each source is scanned about this many times in the length of a stretch or of the window.
SCANS_A_STRETCH = 3

# Inside a group.

#: A peak or a trough of a correlogram is sought at these widths, in slots; and so many in a pair.
PEAK_WIDTHS, PEAKS_A_PAIR = (1 / 4, 1 / 2, 3 / 4, 1, 3 / 2, 2, 4), 3
#: Coincidences that a shared cause adds vary so much more than a Poisson count, since unrecorded
#: sources put bumps on the hill that they make: on its sides, and at its top. This was set on a
#: simulated network that bursts.
HILL_DISPERSION = 0.4, 0.8
#: An estimate is sure at this many standard errors. Chance then orders one tied pair in 6,000.
SURE = 3.75
#: So many members are examined for links, and so many of a group's for its `higher_order`.
MOST_EXAMINED, CORE = 128, 6
#: Pairs that avoid each other are sought among this many of the busiest sources.
MOST_AVOIDING = 512
#: The correlograms of one question count about this many delays at most: a second's work.
MOST_DELAYS = 2**28
#: For each member, this many triples are tested against every cause.
TRIPLES_A_MEMBER = 3

# Notes.

#: Two sources may be one if the delay between them nearly always varies by less than this share of
#: the rarer one's usual gap.
GLUED = 1e-3
#: "Nearly always" leaves room for the coincidences of chance.
NEARLY_ALWAYS = 0.85

# What is listed.

#: Occurrences with fewer members than the test counts are listed too, so long as chance would add
#: at most this share to the group's own.
LISTED_BY_CHANCE = 0.1
