"""The table in which runs are kept while they are integrated: a column for each run, a row for each quantity."""

# The rows. After these come the variables, then each one's absolute tolerance, then the parameters.
# SPENT counts the steps tried. A run may change its method only while more than PATIENCE steps lie between it and END.
TIME, STEP, END, CURSOR, STATUS, SPENT, STIFFNESS, PATIENCE, VARIABLES = range(9)

NO_FLOOR = 1e-290  # the absolute tolerance of a state whose error is controlled in relative terms alone
GENTLEST_POWER = 4.5  # a state that rises from zero no faster than this power of time needs no floor
LARGEST_LOG, OVERFLOWING_LOG = 690.0, 707.0  # a run ends past the first, and a step is refused past the second
STEPS_WORTH_A_CHANGE = 1000  # the usual PATIENCE: fewer steps take less time than preparing the stiff method
PROBES, BISECTIONS = 8, 50  # of a step, in the search for an event


class Stiffness:
    """Whether a run is with the stiff method, or has been."""

    NEVER, NOW, PAST = range(3)


class Status:
    """Plain integers, since numpy is several times slower to compare with an enum."""

    RUNNING = 0
    ARRIVED = 1  # at END
    STOPPED = 2  # by the user's condition
    NEGATIVE = 3
    UNBOUNDED = 4
    SINGULAR = 5
    UNDEFINED = 6
    BAD_START = 7
    TOO_MANY_STEPS = 8
    BAD_PULSE = 9
    EULER_NEGATIVE = 10
    EULER_OVERFLOW = 11
    CHATTERING = 12  # switches come without end
    AT_SWITCH = 13  # handed back by an integrator, and never a result
