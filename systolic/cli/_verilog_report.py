"""What `systolic verilog` says of an export, for people or as JSON."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, cast

from ..errors import counted
from ._report import Document, Fact, error_document, period_text, run_document, run_facts, unused_facts

if TYPE_CHECKING:
    from arrays import LinearArray, TriangularArray

    from ..results import Run
    from ..verilog import Cost, Export, Verification

# What `systolic run` says of a schedule that also describes the folded core.
_SCHEDULE_FACTS = ("Row latency", "Processors")


@dataclass(frozen=True)
class ExportReport:
    """What the command did. `verification` and `cost` are None if they were not worked out."""

    array: LinearArray | TriangularArray
    run: Run
    trials: list[Run]
    export: Export
    verification: Verification | None
    cost: Cost | None
    warnings: list[str]
    unused_columns: list[str]
    is_seeded: bool

    def document(self) -> Document:
        run = self.run
        export = self.export
        operators = {"multipliers": export.multipliers, "dividers": export.dividers, "roots": export.roots}
        document: Document = {
            "array": self.array.kind,
            "algorithm": self.array.algorithm,
            "n": self.array.n,
            "rows": run.rows,
            "channels": run.channels,
            "format": run.format,
            "steps": run.steps,
            "warnings": self.warnings,
            "unused_columns": self.unused_columns,
            "module": export.module,
            "ports": export.ports,
            "period": export.period,
            "result_period": export.result_period,
            "restart_after": export.restart_after,
            **operators,
            "files": [str(path) for path in export.files],
        }
        if run.schedule is not None:
            # The file may have a solver, of which the schedule knows nothing.
            document["schedule"] = cast(Document, run_document(run)["schedule"]) | operators
        if self.verification is not None:
            document["verify"] = asdict(self.verification)
        if self.cost is not None:
            document["cost"] = asdict(self.cost)
        if run.breakdown is not None:
            document["error"] = error_document(run.breakdown)
        return document

    def facts(self) -> list[Fact]:
        run = self.run
        export = self.export
        rows = counted(run.rows, "seeded row" if self.is_seeded else "row")
        facts: list[Fact] = [
            *unused_facts(self.unused_columns),
            ("Array", f"{run.network.title}, in {run.format}"),
            ("Module", export.module),
            ("Files", ", ".join(str(path) for path in export.files)),
            ("Vectors", f"{rows} in {counted(run.steps, 'step')}"),
        ]
        if self.trials:
            breakdowns = sum(trial.breakdown is not None for trial in self.trials)
            trials = counted(len(self.trials), "short run")
            facts.append(("Trials", f"{trials}, {breakdowns} to a breakdown on purpose"))
        facts.append(("Period", period_text(export.period)))
        if export.result_period is not None:
            facts.append(("Result period", f"{counted(export.result_period, 'row')}; closer requests hold up the rows"))
        if export.restart_after is not None:
            facts.append(("Restart", self._restart_text(export.restart_after)))
        if run.schedule is not None:
            facts += [(label, text) for label, text in run_facts(run) if label in _SCHEDULE_FACTS]
        facts.append(_operators_fact(export))
        if self.verification is not None:
            facts.append(_verification_fact(self.verification))
        if self.cost is not None:
            facts += _cost_facts(self.cost)
        return facts

    def _restart_text(self, downdates: int) -> str:
        text = f"after {counted(downdates, 'downdate')}"
        if self.run.channels > 1:
            text += " of a channel"
        text += ", since their rounding errors gather"
        if self.is_seeded:
            text += "; give ROWS with a full window for its own figure"
        return text


def _operators_fact(export: Export) -> Fact:
    operators = [
        counted(export.multipliers, "multiplier"),
        counted(export.dividers, "divider"),
        counted(export.roots, "root"),
    ]
    return "Operators", ", ".join(operators)


def _verification_fact(verification: Verification) -> Fact:
    verdict = "passed" if verification else "FAILED"
    return "Verification", f"{verdict} in {verification.simulator.capitalize()}: {verification.message}"


def _cost_facts(cost: Cost) -> list[Fact]:
    size = f"{cost.luts:,} LUTs, {cost.dsps} DSPs, {cost.flip_flops:,} flip-flops, {cost.block_rams} block RAMs"
    if not cost.fits:
        size += "; that does not fit the ECP5-85, so it was not routed"
    facts: list[Fact] = [("Size", size)]
    if cost.clock_mhz and cost.rows_per_second:
        facts.append(("Clock", f"{cost.clock_mhz:.1f} MHz, for {cost.rows_per_second / 1e6:.3g} M rows/s"))
        facts.append(("Critical path", cost.critical_path))
    facts.append(("Flow", cost.flow))
    return facts
