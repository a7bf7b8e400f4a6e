"""The framing of one hop, which is the same for every design. docs/node-protocol.md defines it."""
