"""Settings for a process that is ours alone. A user's own program is left as it is."""

import gc
import os


def tune_process() -> None:
    """Call this before NumPy is imported."""
    # The matrices here are tiny, so BLAS threads would only take cores from other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and the search make many objects that all stay alive; rescanning them is a
    # fifth of the run time, the last time at exit.
    gc.set_threshold(2_000_000)
    # Once it has freed a block this large, glibc reuses the simulations' arrays. Until then it asks
    # the kernel for fresh pages each time.
    bytes(2**24)
