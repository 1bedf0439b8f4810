"""What runs in several threads of one process must take turns with."""

from threading import RLock

#: Held while the global generators are seeded: by a call in this process, or by Hypothesis.
GLOBAL_GENERATORS = RLock()
