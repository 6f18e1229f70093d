"""Every constant that can change which prices are moves, under --bar, --relative or 1.5sd."""

from streamhoi.core.base.durations import SECOND

_HOUR = 3600 * SECOND

# The clock.

#: A leap ahead is believed after this many ticks, even if all are of one instrument.
LONGEST_LEAP = 64
#: After this many ticks in a row that are far behind the clock, it is the clock that is wrong.
WRONG_CLOCK = 4096

# Gaps.

#: A step from one price to the next is a gap if it is longer than this many of the instrument's
#: mean steps, and this many of their mean deviations. So one that never misses a bar may miss
#: none, and one that trades at random times loses about one step in a hundred.
GAP = 1.5, 4.0
#: The mean step is that of about so many. The first few count in full, however long they are.
PACE_MEMORY, FIRST_STEPS = 100, 5
#: Prices that come this far apart on average are daily or slower, and a night is no gap for them.
DAILY = 18 * _HOUR
#: Such prices may pause together for this many mean steps, which covers a week's holiday.
HOLIDAY = 10
#: For faster prices, a step that is this much longer than the mean is a night.
NIGHT = 4 * _HOUR

# Volatility.

#: It is that of about so many returns. Fewer would be noisy, and more slow to follow a change.
VOLATILITY_MEMORY = 30
#: If that of about so many is this many times higher, or lower, it has changed, and goes on from
#: there. That shortens the wait after a large change, and leaves a steady rate of moves as it is.
LATEST_MEMORY, RISE, FALL = 8, 1.55, 1.8
#: It is known after so many.
WARM_UP = 20
#: A return counts for at most this many deviations, so that one jump does not hide the next moves.
LARGEST_RETURN = 4.0
#: A price that has stood still for more steps than this is stale, and teaches nothing.
STALE = 8

# The market.

#: Fewer instruments than this are no market.
FEWEST_INSTRUMENTS = 5
#: A beta is that of about so many returns, and is 1 until there have been so many.
BETA_MEMORY, FIRST_BETA = 100, 10
#: The betas are drawn towards a mean size of 1 with this power. Their unit changes no residual.
ANCHOR = 0.25
#: An instrument's pull on a factor ends at this many of its own deviations.
LARGEST_PULL = 2.0
#: At least this share of an instrument's deviation counts as its own. Otherwise one that is close
#: to the market would be given more and more weight, until it was the market.
LEAST_OWN = 0.2
#: A residual is at least this share of it, or a copy of the market would move by rounding errors.
ROUNDING = 1e-3
#: The market's dispersion is that of the present bar and of about so many residuals before it.
DISPERSION_MEMORY = 50
#: A loading on the second factor is that of about so many bars.
FACTOR_MEMORY = 100
#: The bulk of the loadings reaches this many times the width of their closest half to either side.
BULK = 1.0
#: It is at least this wide when votes are given, since a few loadings may agree by chance.
LEAST_BULK = 0.3
#: A factor is faint if it holds less than this share of the residuals' variance. A sector that
#: is large enough to reach into the bulk holds more.
FAINT = 0.12
#: A third of the market opposes another if their correlation is this far below zero. More of the
#: market is then left in, and less again afterwards, over about so many bars.
OPPOSED, OPPOSITION_MEMORY = 0.03, 100
