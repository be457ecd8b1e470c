"""The instances that a schedule's processors are made of, and the memories in which they keep their cells."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

from ...model import Program
from ...operators import Budget
from .._array import HardwarePlan, PlannedFiring
from .._cells import CellModule


@dataclass(frozen=True, eq=False)
class Instance:
    """The module of one program on one processor. A processor has an instance for each program that it runs."""

    processor: int  # counted from 1, as users see it
    program: Program
    firings: list[PlannedFiring]  # in the order of their steps


@dataclass(frozen=True, eq=False)
class RegisterBank:
    """Cells whose registers lie together: each register is one memory, with an address for each cell and channel.

    Usually a bank is the cells of one instance. Instances that have a cell in common share their bank.
    """

    instances: list[Instance]
    first_addresses: dict[int, int]  # by cell: the address of its channel 0, which the other channels follow
    depth: int


class FoldedPlan(HardwarePlan):
    """The plan of a run that has a schedule."""

    @cached_property
    def slot_count(self) -> int:
        return int(self.period)

    @cached_property
    def processor_instances(self) -> list[Instance]:
        """All instances, by processor."""
        assert self.schedule is not None
        firings: dict[tuple[int, Program], list[PlannedFiring]] = defaultdict(list)
        for firing in sorted(self.all_firings(), key=self.step):
            processor = int(self.schedule.processor[firing.number]) + 1
            firings[processor, firing.program].append(firing)
        instances = [Instance(processor, program, members) for (processor, program), members in firings.items()]
        return sorted(instances, key=lambda instance: instance.processor)

    @cached_property
    def instance_of(self) -> dict[PlannedFiring, Instance]:
        return {firing: instance for instance in self.processor_instances for firing in instance.firings}

    @cached_property
    def labels(self) -> dict[Instance, str]:
        """The text with which the names of each instance's wires begin: `p2`, and the program if there are several."""
        instance_counts = Counter(instance.processor for instance in self.processor_instances)
        labels = {}
        for instance in self.processor_instances:
            labels[instance] = f"p{instance.processor}"
            if instance_counts[instance.processor] > 1:
                labels[instance] += self.modules[instance.program].module.name.removeprefix(self.name)
        return labels

    @cached_property
    def banks(self) -> list[RegisterBank]:
        import networkx

        graph: networkx.Graph[Instance | int] = networkx.Graph()
        for instance in self.processor_instances:
            if instance.program.registers:
                graph.add_edges_from((instance, firing.cell) for firing in instance.firings)
        order = {instance: number for number, instance in enumerate(self.processor_instances)}

        banks = []
        for members in networkx.connected_components(graph):
            instances = sorted((member for member in members if isinstance(member, Instance)), key=order.__getitem__)
            cells = sorted(member for member in members if isinstance(member, int))
            first_addresses = {cell: number * self.channels for number, cell in enumerate(cells)}
            banks.append(RegisterBank(instances, first_addresses, depth=len(cells) * self.channels))
        return banks

    @cached_property
    def bank_of(self) -> dict[int, RegisterBank]:
        """The bank of each cell that has registers."""
        return {cell: bank for bank in self.banks for cell in bank.first_addresses}

    def instance_modules(self) -> list[CellModule]:
        return [self.modules[instance.program] for instance in self.processor_instances]

    def step(self, firing: PlannedFiring) -> int:
        """Return the step in which a firing starts. Step 0 is the cycle at whose end its row is taken."""
        return self.window(firing).earliest

    def _budget(self, module_program: Program) -> Budget:
        """All instances of a program share its module, so the module's addresses must suit the deepest bank."""
        depths = [
            bank.depth for bank in self.banks if any(instance.program is module_program for instance in bank.instances)
        ]
        return replace(super()._budget(module_program), register_sets=max(depths, default=1), is_folded=True)
