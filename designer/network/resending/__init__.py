"""One direction of a design that resends, at each kind of node, by the clock and not by slots."""
