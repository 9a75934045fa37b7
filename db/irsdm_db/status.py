"""What has become of a run. It imports nothing heavy, so that workers can use it."""

from enum import StrEnum


class Status(StrEnum):
    """Each member is its stored text, and equals it.

    >>> Status.DONE == "done"
    True
    """

    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"
    NOT_APPLICABLE = "not-applicable"

    def __repr__(self) -> str:
        return repr(self.value)


STATUSES = tuple(Status)
PENDING = (Status.QUEUED, Status.RUNNING)
