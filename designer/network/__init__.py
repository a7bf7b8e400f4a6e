"""A design at work: nodes that carry UDP datagrams over real sockets."""
