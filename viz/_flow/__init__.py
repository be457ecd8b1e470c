"""The links of an array, and the values that travel on them, as read from a trace."""

from .flow import Flow
from .links import NEVER, Link, Packet

__all__ = ["NEVER", "Flow", "Link", "Packet"]
