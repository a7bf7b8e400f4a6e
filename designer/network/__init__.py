"""A design at work: nodes that carry UDP datagrams.

Only `loop`, `sockets` and `running` do any I/O. All else takes datagrams and the time, and gives
datagrams and the next timer, so the same nodes run on sockets and on the clock of `virtual`.
"""
