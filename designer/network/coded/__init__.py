"""One direction of a design that sends repairs ahead, at each kind of node."""
