"""Sending again what was lost: one protocol, as a codec, as an erasure model and as a formula."""
