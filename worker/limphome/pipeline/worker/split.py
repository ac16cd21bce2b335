"""What the tasks of a split job share through the store, and the name of its format.

A split is stored under its format's name and its id, while its tasks carry the id alone. So a worker of
another version looks for another name, finds no split, and neither reads the context nor adds scores.
The job's lease then ends, and one worker answers the alarm whole.
"""

from importlib.metadata import version
from typing import Any, NamedTuple

from limphome.pipeline.worker.jobs import Job
from limphome.stages.repeats import Version

# Raise the number when `SplitContext`, `Job` or stages/transfer.py changes. The release is part of the
# name because two releases may give one plan different scores, and those must not meet in one answer.
SPLIT_FORMAT = f"split-3/{version('limphome')}"


def stored_split_name(split_id: str) -> str:
    return f"{SPLIT_FORMAT}/{split_id}"


class SplitContext(NamedTuple):
    """All that another process needs to evaluate a part of the job."""

    job: Job
    site_version: str
    state_version: str
    plans: dict[str, Any]
    alarm_version: Version

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"job": self.job.to_json(), "alarm_version": self.alarm_version._asdict()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "SplitContext":
        return cls(
            job=Job.from_json(saved["job"]),
            site_version=saved["site_version"],
            state_version=saved["state_version"],
            plans=saved["plans"],
            alarm_version=Version(**saved["alarm_version"]),
        )
