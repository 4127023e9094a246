"""What all floating-point work shares: formulas as functions, inputs, memory, progress and threads."""

from allee_sym.numerics.floats._formulas import numeric, stacked
from allee_sym.numerics.floats._inputs import (
    Floats,
    as_floats,
    auxiliary_values,
    broadcast,
    known_values,
    output_times,
    parameter_values,
    start_values,
)
from allee_sym.numerics.floats._memory import count_of, require_room
from allee_sym.numerics.floats._pool import completed, cores
from allee_sym.numerics.floats._progress import Progress, ProgressLine
from allee_sym.numerics.floats._switches import JUMPS, Holder, Pick, Switch, branch_slopes, has_switches
from allee_sym.numerics.floats._turns import turn_at
