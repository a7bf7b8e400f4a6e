"""The bytes that `designer run` adds to a packet. A stream request counts them in its sizes."""

HEADER_BYTES = 24
"""Around the codec's packet: which stream and slot it belongs to, and a check of the whole."""

LENGTH_BYTES = 2
"""Inside each message, so that a repaired datagram gets its own length and sender back."""
