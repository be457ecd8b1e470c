"""The table of dependences, against a network small enough to list them by hand."""

from small_networks import add, join

from systolic import Network
from systolic.timing import Cause, dependences_of


def test_the_table_lists_each_wait_with_its_gap_lag_and_cause():
    network = Network()
    network.add_cell("twice", [add, add])  # firings 0 and 1
    network.add_cell("idle", [])
    network.add_cell("joins", [join, join])  # firings 2 and 3
    network.link("twice", "joins", "x", delay=4)
    network.link("joins", "twice", "x", initial=[0, 0, 0])
    network.tie("joins", y=1)
    machine = network.run(rows=1, latency={"internal": 3}, interval={"internal": 2}, channels=5, engine="event").machine
    table = dependences_of(machine.waves[None], machine.timing)

    assert set(zip(table.before, table.after, table.gap, table.lag, table.cause, strict=True)) == {
        (0, 1, 2, 0, Cause.NEXT_FIRING),
        (2, 3, 2, 0, Cause.NEXT_FIRING),
        (1, 0, 2, 1, Cause.NEXT_ROW),
        (3, 2, 2, 1, Cause.NEXT_ROW),
        (0, 2, 7, 0, Cause.LINK),
        (1, 3, 7, 0, Cause.LINK),
        # Three initial values shift a link of two values a row by a row and a half, in each of five channels.
        (3, 0, 3, 10, Cause.LINK),
        (2, 1, 3, 5, Cause.LINK),
    }
    assert len(table) == 8

    links = table.select(table.cause == Cause.LINK)
    assert [links.link_of(entry).delay for entry in range(len(links))] == [4, 4, 0, 0]
    assert table.link_of(0) is None
