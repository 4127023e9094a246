"""A model in the form that integrators take: coordinates, sliding and events."""

from allee_sym.numerics.systems._coordinates import Coordinates, coordinates
from allee_sym.numerics.systems._events import Changes, Margins, margins, with_time
from allee_sym.numerics.systems._job import SCIPY_METHODS, Job, job, longest_step, with_events
from allee_sym.numerics.systems._layout import (
    BISECTIONS,
    CURSOR,
    END,
    GENTLEST_POWER,
    LARGEST_LOG,
    NO_FLOOR,
    OVERFLOWING_LOG,
    PATIENCE,
    PROBES,
    SPENT,
    STATUS,
    STEP,
    STEPS_WORTH_A_CHANGE,
    STIFFNESS,
    TIME,
    VARIABLES,
    Status,
    Stiffness,
)
from allee_sym.numerics.systems._sliding import slides
from allee_sym.numerics.systems._system import Density, Form, System
from allee_sym.numerics.systems._watch import CHATTER_COUNT, CHATTER_SHARE, PARTS, Reader, onset_time, shortest, watch
