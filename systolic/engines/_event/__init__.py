"""The event engine: cells pass values over the links of the networkx graph, on SimPy's clock.

It shares neither the table of dependences nor the `Clock` with the compiled engine, so each checks the other.
"""

from .engine import EventEngine

__all__ = ["EventEngine"]
