"""How a built-in connector says that its sync is complete."""

from .records import Batch


class LastBatch(Batch):
    """A batch after which the sync ends at once, so that the lake need not save it apart first."""
