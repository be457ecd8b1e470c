"""Brings each value from its origin to an instance's input, in the cycle in which the firing that reads it starts.

A value that is read as soon as it appears goes straight to the input's multiplexer. Every other value gets a register
of its own before that, which is loaded in the cycle before the start. A short wait is spent in delay registers, and a
long wait in a *buffer*: a memory that records a wire in every cycle, and is asked for its value of so many cycles ago.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from ...errors import counted
from .._array import PlannedFiring
from .._text import Case, Line, Module, Range, Signal, choice, concatenated, unsigned
from .origins import ValueOrigins
from .plan import FoldedPlan, Instance
from .slots import TABLE_LEAD
from .table import SlotTable

# If no value of a wire waits longer than this, delay registers cost less than a buffer.
_LONGEST_DELAY = 4


def routed_inputs(
    plan: FoldedPlan, module: Module, origins: ValueOrigins, instance: Instance, table: SlotTable
) -> dict[str, str]:
    """Write the routing of an instance, and return an expression for each input of its program."""
    # Inputs that come from the same firings are routed as one *bundle*, which shares its memories and columns.
    bundles = defaultdict(list)
    for port in instance.program.inputs:
        port_origins = [origins.of(firing, port) for firing in instance.firings]
        key = tuple((origin.giver, origin.step, origin.is_host, origin.signal.is_constant) for origin in port_origins)
        bundles[key].append(port)

    inputs: dict[str, str] = {}
    for ports in bundles.values():
        inputs |= _PortBundle(plan, module, instance, table, ports).route(origins)
    return inputs


class _PortBundle:
    """Some inputs of an instance, side by side on one wire, with the first in the lowest bits."""

    def __init__(
        self, plan: FoldedPlan, module: Module, instance: Instance, table: SlotTable, ports: list[str]
    ) -> None:
        self._plan = plan
        self._module = module
        self._instance = instance
        self._table = table
        self._ranges = {port: plan.ranges.arriving(port) for port in ports}
        self._bits = Range.of_bits(sum(values.width for values in self._ranges.values()))
        # The ports as the user knows them, with one name for the two parts of a complex port.
        self._names = list(dict.fromkeys(plan.machine.datapath.whole(port) for port in ports))
        self._label = "_".join([plan.labels[instance], *self._names])
        # Routing puts each firing in one of these, with an expression that has its value: in the cycle in which the
        # firing starts, or in the cycle before. The latter all go through one register, and then join the former.
        self._at_start: dict[PlannedFiring, str] = {}
        self._before_start: dict[PlannedFiring, str] = {}

    def route(self, origins: ValueOrigins) -> dict[str, str]:
        """Write the bundle's logic, and return an expression for each of its inputs."""
        plan = self._plan
        self._module.heading(f"The way of {', '.join(self._ranges)} to {plan.labels[self._instance]}")
        first_port, *_ = self._ranges  # it stands for all, since their origins have the same giver and step
        from_host: dict[PlannedFiring, str] = {}
        waits_by_source: dict[str, dict[PlannedFiring, int]] = defaultdict(dict)
        for firing in self._instance.firings:
            words = [origins.of(firing, port).signal.fitted(values) for port, values in self._ranges.items()]
            source = concatenated(words)
            origin = origins.of(firing, first_port)
            wait = plan.step(firing) - origin.step
            waited = f", after a wait of {counted(wait, 'cycle')}" if wait else ""
            self._table.note(firing, f"{', '.join(self._names)}: from {origin.giver}{waited}.")
            if origin.signal.is_constant:
                self._before_start[firing] = source
            elif origin.is_host:
                from_host[firing] = source
            else:
                waits_by_source[source][firing] = wait

        self._route_from_host(from_host)
        for number, (source, waits) in enumerate(waits_by_source.items(), start=1):
            self._route_waits(self._module.wire(f"{self._label}_source{number}", self._bits, source), waits)
        if self._before_start:
            early = self._loaded_before_start(f"{self._label}_early", self._before_start)
            self._at_start |= dict.fromkeys(self._before_start, str(early))
        return self._split_by_port(self._chosen_at_start())

    def _route_from_host(self, words: Mapping[PlannedFiring, str]) -> None:
        """Route words of the host's row, which is held only from step 1 until the next row may come.

        A word that is needed later than that is picked from the row in the slot before its firing's, so that no two are
        picked at once. It then waits for whole periods.
        """
        period = self._plan.slot_count
        late_words = {}
        late_waits = {}
        for firing, word in words.items():
            step = self._plan.step(firing)
            if step == 1:
                self._at_start[firing] = word
            elif step - 1 <= period:
                self._before_start[firing] = word
            else:
                late_words[firing] = word
                # The word is picked in one of the steps 1 to `period`, so its register has it in step 2 or later.
                late_waits[firing] = (step - 2) // period * period
        if late_words:
            self._route_waits(self._loaded_before_start(f"{self._label}_picked", late_words), late_waits)

    def _route_waits(self, source: Signal, waits: Mapping[PlannedFiring, int]) -> None:
        """Route the values of one wire. `waits` has the cycles from a value on the wire to the start of its firing."""
        if max(waits.values()) > _LONGEST_DELAY:
            # Once there is a buffer, it serves every firing that waits long enough for it to answer.
            long_waits = {firing: wait for firing, wait in waits.items() if wait >= TABLE_LEAD}
            self._before_start |= dict.fromkeys(long_waits, str(self._buffer(source, long_waits)))
            waits = {firing: wait for firing, wait in waits.items() if firing not in long_waits}
        for firing in sorted(waits, key=waits.__getitem__):
            if waits[firing] == 0:
                self._at_start[firing] = str(source)
            else:
                self._before_start[firing] = str(self._module.delayed(source, waits[firing] - 1))

    def _buffer(self, source: Signal, waits: Mapping[PlannedFiring, int]) -> Signal:
        """Write a buffer of `source`, and return the wire that has a firing's value in the cycle before its start."""
        module = self._module
        cycles_back = {firing: wait - TABLE_LEAD for firing, wait in waits.items()}
        # The buffer is read a cycle after it is asked, and the value must not be overwritten in that cycle either.
        address_width = Range.of_index(max(cycles_back.values()) + 2).width
        back = self._table.column(f"{source.name}_back", cycles_back, width=address_width, early=TABLE_LEAD)
        past = module.wire(f"{source.name}_past", self._bits)
        parameters = {"WIDTH": source.width, "BITS": address_width}
        module.part("buffer", f"{source.name}_buffer", parameters, inputs=[module.rst, source, back], outputs=[past])
        return past

    def _loaded_before_start(self, wanted: str, sources: Mapping[PlannedFiring, str]) -> Signal:
        """Declare a register that takes each firing's source in the slot before the firing's."""
        module = self._module
        register = module.register(wanted, self._bits)
        *others, last = dict.fromkeys(sources.values())
        if others:
            selector = self._selector(f"{register.name}_from", sources, early=1)
            lines = {number: Line(source) for number, source in enumerate(others)}
            module.looked_up(register, selector, lines, otherwise=last)
        else:
            module.clocked(register, [Case(None, last)])
        return register

    def _chosen_at_start(self) -> Signal:
        """Write the multiplexer before the instance's inputs, and return its wire."""
        *others, last = dict.fromkeys(self._at_start.values())
        cases = []
        if others:
            selector = self._selector(f"{self._label}_from", self._at_start, early=0)
            for number, source in enumerate(others):
                cases.append(Case(f"{selector} == {unsigned(number, selector.width)}", source))
        return self._module.wire(self._label, self._bits, choice([*cases, Case(None, last)]))

    def _selector(self, wanted: str, sources: Mapping[PlannedFiring, str], *, early: int) -> Signal:
        """Add a column with the number of each firing's source. Sources are numbered as they first occur."""
        numbers = {source: number for number, source in enumerate(dict.fromkeys(sources.values()))}
        values = {firing: numbers[source] for firing, source in sources.items()}
        return self._table.column(wanted, values, width=Range.of_index(len(numbers)).width, early=early)

    def _split_by_port(self, wire: Signal) -> dict[str, str]:
        """Return the bits that each input has in the bundle's wire."""
        inputs = {}
        bottom = 0
        for port, values in self._ranges.items():
            inputs[port] = wire.bits(bottom + values.width - 1, bottom)
            bottom += values.width
        return inputs
