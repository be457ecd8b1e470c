"""The choices of one run on the page, and the keywords and the command's options that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...engines import Options
from ._algorithms import OfferedAlgorithm


@dataclass(frozen=True)
class Choices:
    """The fields in which the two runs may differ. A count or a vector is None where its field is blank."""

    array: str
    algorithm: OfferedAlgorithm
    format: str
    op_latency: Mapping[str, int]  # only the operators whose fields are filled in
    channels: int | None
    processors: int | None
    period: int | str | None
    projection: tuple[int, ...] | None
    schedule: tuple[int, ...] | None

    @property
    def has_schedule(self) -> bool:
        return self.period is not None or self.projection is not None or self.schedule is not None

    def keywords(self) -> Options:
        """Return the keywords of a run that make these choices, apart from the array and the algorithm."""
        keywords = Options(format=self.format)
        if self.op_latency:
            keywords["op_latency"] = self.op_latency
        if self.channels is not None:
            keywords["channels"] = self.channels
        if self.processors is not None:
            keywords["processors"] = self.processors
        if self.period is not None:
            keywords["period"] = self.period
        if self.projection is not None:
            keywords["projection"] = self.projection
        if self.schedule is not None:
            keywords["schedule"] = self.schedule
        return keywords

    def command_options(self) -> dict[str, str]:
        """Return the options of `systolic run` that make these choices, with their values."""
        options = {"--array": self.array, "--algorithm": self.algorithm.option}
        for keyword, value in self.keywords().items():
            options["--" + keyword.replace("_", "-")] = _option_text(value)
        return options


def _option_text(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={steps}" for name, steps in value.items())
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return str(value)
