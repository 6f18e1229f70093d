"""Every constant that can change which occurrences are reported."""

from streamhoi.core.base.durations import SECOND

#: Unless another time is asked for, chance takes this long to give a false occurrence of a group.
FALSE_EVERY = 60 * SECOND

# A template.

#: The chance that a member takes part, where a template does not say how many act together.
USUAL_ATTENDANCE = 0.8
#: The most that is assumed, so that one absent member never rules an occurrence out.
MOST_ATTENDANCE = 0.9
#: The clock's tick is sought among the divisors of this.
COARSEST_TICK = 86_400 * SECOND

# A member's rate.

#: The steady rate is that of about so many of its last events, which tell it to a sixth.
RATE_MEMORY = 32
#: A pause counts for up to this many usual gaps, so that a night does not make a member rare.
LONGEST_PAUSE = 16
#: A rate that has just risen shows over these multiples of `within`: a burst, and a busy spell.
BURST, SPELL = 16, 256

# The threshold.

#: A block has this many slots. It is prime, so each shift keeps any two of that many members apart.
#: More slots would be steadier, but blind to quicker changes that the members' rates share.
SLOTS = 17
#: A slot is this many times `within`, so that events of one occurrence never meet once shifted.
SLOT = 2
#: The surrogates are remembered for this many times `false_every`. Some thirty then lie above the
#: threshold, which tells its false rate to a sixth.
SURROGATE_MEMORY = 2
#: A silence counts for up to this share of `false_every`: it says nothing of what chance gives.
LONGEST_SILENCE = 1 / 8
#: The surrogates' strengths are counted in so many bins, which begin `FINEST_BIN` wide and grow by
#: `BIN_GROWTH` each, up to a strength of 800.
BINS, FINEST_BIN, BIN_GROWTH = 512, 1 / 24, 1 / 96
