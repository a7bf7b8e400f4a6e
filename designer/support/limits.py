"""The largest input that is accepted. docs/limits.md gives the reasons."""

MAX_T = 500
MAX_PACKET_T = 10_000
"""The limit on T for schemes with repair packets."""
MAX_ROUND_TRIP = 50_000
"""In slots. A report names its slot in 16 bits."""
MAX_FRAME_MESSAGES = 10_000
MAX_HOPS = 16
MAX_PACKET_BYTES = 2**20
MAX_FIELD_BITS = 16
MAX_SEED = 2**63 - 1
MAX_SECONDS = 10**7
MAX_BITRATE = 10**12
MAX_FREQUENCY = 10**8
MAX_EXTRA = 1000
MAX_TRIALS = 1_000_000
MAX_JOBS = 64
MAX_MESSAGES = 10**10
MAX_TRACE_PACKETS = 100_000_000
MAX_TRACE_BYTES = 2**31
MAX_DESIGN_BYTES = 64 * 2**20
MAX_SETTING_BYTES = 2**20
MAX_STUDY_BYTES = 2**20
MAX_NESTING = 32
