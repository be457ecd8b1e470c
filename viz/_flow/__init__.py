"""The links of an array, and the values that travel on them, as read from a trace."""

from .between_processors import align_queues, links_between_processors
from .flow import Flow, QueueExtent
from .links import NEVER, Link, Packet

__all__ = ["NEVER", "Flow", "Link", "Packet", "QueueExtent", "align_queues", "links_between_processors"]
