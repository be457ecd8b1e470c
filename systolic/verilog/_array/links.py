"""When the firings of the top module start, and how values get from one firing to the next.

A *fixed* firing always starts the same number of steps after its row is taken. A delayed pulse starts it, and values
reach it through delay registers. Any other firing follows the simulator's rule: it starts once its row is in, its cell
is free, and its inputs are there. Its values wait in queues, and the other conditions are counted as *tokens*.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...model import Transfers
from .._text import Module, Signal, concatenated, literal
from .pace import Window
from .plan import HardwarePlan, PlannedFiring


class Moment(NamedTuple):
    """A cycle that comes once for each row: so many `steps` after `firing` starts.

    Without a firing, the steps count from the cycle at whose end the row is taken.
    """

    firing: PlannedFiring | None
    steps: int = 0

    def later(self, steps: int) -> Moment:
        return Moment(self.firing, self.steps + steps)


ROW_TAKEN = Moment(None)


def cell_label(plan: HardwarePlan, cell: int) -> str:
    """Return the text with which the names of a cell's wires begin."""
    return f"cell_{plan.design.names[cell]}"


def initial_units(plan: HardwarePlan, transfers: Transfers, position: int) -> list[int]:
    """Return what one reader of `transfers` finds waiting, the first to be read first. Each channel has its own copy.

    The units are those of all that can arrive at the reader's port.
    """
    port = transfers.input
    shift = plan.ranges.arriving(port).fraction - plan.ranges.of(port).fraction
    initial = []
    for place in transfers.places[position].tolist():
        value = plan.machine.datapath.rounded(*plan.design.initial[place])
        initial += [plan.ranges.units(port, value) << shift] * plan.channels
    return initial


def queue_parameters(width: int, depth: int, initial: Sequence[int]) -> dict[str, int | str]:
    """Return the parameters of a queue that has the units `initial` after a reset, the first to be read first."""
    parameters: dict[str, int | str] = {"WIDTH": width, "DEPTH": depth}
    if initial:
        # The queue has its newest value in the lowest bits, and its empty places in the highest.
        contents = [*reversed(initial)] + [0] * (depth - len(initial))
        parameters["WAITING"] = len(initial)
        parameters["FIRST"] = concatenated([literal(units, width) for units in contents])
    return parameters


class LinkWiring:
    """Writes the pulses, delay registers and queues. `takes` has, by flag, the pulse at whose end a row is taken.

    Call `carried` for every value first, and then `start_waiting_firings`.
    """

    def __init__(self, plan: HardwarePlan, module: Module, takes: Mapping[int | None, Signal]) -> None:
        self._plan = plan
        self._module = module
        self._takes = takes
        # For each firing that is not fixed: the wire that starts it, and the bits that say that its values are there.
        self._start_wires: dict[PlannedFiring, Signal] = {}
        self._arrivals: dict[PlannedFiring, list[Signal]] = defaultdict(list)

        module.heading("Pulses that follow a row, named by their step. They start the cells.")
        fixed = [firing for firing in plan.all_firings() if plan.window(firing).is_fixed]
        # In the order of their steps, each pulse is a delay of the pulse before it.
        for firing in sorted(fixed, key=plan.window):
            self.start_pulse(firing)
        for firing in plan.all_firings():
            if not plan.window(firing).is_fixed:
                self._start_wires[firing] = module.wire(f"{cell_label(plan, firing.cell)}_starts")

    def start_pulse(self, firing: PlannedFiring) -> Signal:
        return self._pulse(Moment(firing), firing.flag)

    def end_pulse(self, firing: PlannedFiring) -> Signal:
        """Return the pulse that is high while the outputs of `firing` are there."""
        return self._pulse(Moment(firing, self._plan.latency(firing)), firing.flag)

    def _pulse(self, moment: Moment, flag: int | None) -> Signal:
        """Return a pulse that is high at `moment`, for each row with `flag`."""
        if moment.firing is not None and moment.firing in self._start_wires:
            return self._module.delayed(self._start_wires[moment.firing], moment.steps, pulse=True)
        return self._module.delayed(self._takes[flag], self._window(moment).earliest, pulse=True)

    def _window(self, moment: Moment) -> Window:
        start = Window(0, 0) if moment.firing is None else self._plan.window(moment.firing)
        return Window(start.earliest + moment.steps, start.latest + moment.steps)

    def _depth(self, comes: Moment, goes: Moment, flag: int | None, initial_count: int) -> int:
        """Return a depth that is enough for any host: no more can pile up than there are rows in the longest wait."""
        longest_wait = self._window(goes).latest - self._window(comes).earliest
        return max(1, initial_count + self._plan.paces[flag].rows_within(longest_wait))

    def carried(
        self, value: Signal, written: Moment, reader: PlannedFiring, *, delay: int, initial: Sequence[int] = ()
    ) -> Signal:
        """Carry `value`, which is there at the moment `written`, to `reader`. Return the wire that `reader` reads.

        The value is on its way for `delay` steps. `initial` has the units that wait on the link after a reset, the
        first to be read first.
        """
        source = self._window(written)
        target = self._plan.window(reader)
        if source.is_fixed and target.is_fixed and not initial:
            return self._module.delayed(value, target.earliest - source.earliest)
        return self._queue(value, written, reader, delay=delay, initial=initial)

    def _queue(
        self, value: Signal, written: Moment, reader: PlannedFiring, *, delay: int, initial: Sequence[int]
    ) -> Signal:
        module = self._module
        arrival = written.later(delay)
        depth = self._depth(arrival, Moment(reader), reader.flag, len(initial))
        parameters = queue_parameters(value.width, depth, initial)
        name = f"{value.name}_for_{cell_label(self._plan, reader.cell)}"
        comes = self._pulse(arrival, reader.flag)
        newest = module.delayed(value, delay)
        oldest = module.wire(name, value.range)
        there = module.wire(f"{name}_there")
        inputs = [module.rst, comes, newest, self.start_pulse(reader)]
        module.part("queue", f"queue_{name}", parameters, inputs=inputs, outputs=[there, oldest])
        self._arrivals[reader].append(there)
        return oldest

    def start_waiting_firings(self) -> list[Signal]:
        """Drive the start of each firing that is not fixed. Return, for each, a bit that says it has work left."""
        plan = self._plan
        row_is_in = ROW_TAKEN.later(1)
        unfinished = []
        for firing, start in self._start_wires.items():
            self._module.heading(
                f"Cell {plan.design.names[firing.cell]} starts when it has a row, is free, and can read."
            )
            script = plan.cell_firings(firing.cell)
            position = script.index(firing)
            # The first firing of a script follows the last, of the row before. After a reset its cell is free.
            previous = script[position - 1]
            freed = Moment(previous, plan.machine.timing.interval(previous.program))
            has_row = self._tokens(firing, "has_row", row_is_in)
            is_free = self._tokens(firing, "is_free", freed, initial_count=1 if position == 0 else 0)
            conditions = [has_row, is_free, *self._arrivals[firing]]
            self._module.assign(start, " && ".join(map(str, conditions)))
            unfinished.append(self._tokens(firing, "works", row_is_in, kept_steps=plan.latency(firing) - 1))
        return unfinished

    def _tokens(
        self, firing: PlannedFiring, meaning: str, comes: Moment, *, initial_count: int = 0, kept_steps: int = 0
    ) -> Signal:
        """Count tokens for `firing`, and return the bit that says whether there is a token.

        A token is added at the moment `comes`, and removed `kept_steps` after the firing starts.
        """
        module = self._module
        name = f"{cell_label(self._plan, firing.cell)}_{meaning}"
        goes = Moment(firing, kept_steps)
        inputs = [module.rst, self._pulse(comes, firing.flag), self._pulse(goes, firing.flag)]
        there = module.wire(name)
        parameters = {"DEPTH": self._depth(comes, goes, firing.flag, initial_count), "WAITING": initial_count}
        module.part("tokens", f"count_{name}", parameters, inputs=inputs, outputs=[there])
        return there
