"""The player, pictures and waveforms of any run, all drawn from its trace."""

from ._api import Animation, SpaceTime, animate, space_time, write_vcd

__all__ = ["Animation", "SpaceTime", "animate", "space_time", "write_vcd"]
