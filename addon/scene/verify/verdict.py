"""What a check is told of an attempt, and what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ...core.arrays import Mask
from ...core.report import CHECK_RESULT, Cause, Code, Findings, Remark


class Claim(NamedTuple):
    """What an operation says that it has done to each item."""

    findings: Findings
    changed: Mask  # its own channels, keys or data changed; it was not only carried along

    @property
    def rotated(self) -> Mask:
        return ~self._mask(self.findings.skipped)

    @property
    def held(self) -> Mask:
        return self.has("location-held")

    def has(self, *codes: Code) -> Mask:
        return self._mask({row: cause for row, cause in self.findings.remarks if cause.code in codes})

    def _mask(self, causes: Mapping[int, Cause]) -> Mask:
        mask = np.zeros(len(self.changed), dtype=bool)
        mask[list(causes)] = True
        return mask


@dataclass
class Verdict:
    rejected: dict[int, Cause] = field(default_factory=dict)  # the rows to roll back and skip
    remarks: list[Remark] = field(default_factory=list)  # for the report, if no row is rejected

    def __or__(self, other: "Verdict") -> "Verdict":
        return Verdict(other.rejected | self.rejected, self.remarks + other.remarks)


class Promise(Protocol):
    def check(self, claim: Claim) -> Verdict: ...


def check(promises: Iterable[Promise], claim: Claim) -> Verdict:
    """Stops at the first promise that rejects a row, since the others may fail for that row's sake."""
    verdict = Verdict()
    for promise in promises:
        verdict |= promise.check(claim)
        if verdict.rejected:
            break
    return verdict


def off_target(fact: str, influences: str = "") -> Cause:
    """The warning for an item that is not where it was promised. `influences` may have moved it."""
    if influences:
        return Cause("off-target", f"{fact}, moved by {influences}; disable that for an exact result")
    return Cause("off-target", f"{fact}; {CHECK_RESULT}")


def object_moved(name: str, fact: str) -> Remark:
    return Remark(name, "object-moved", f"{fact}; {CHECK_RESULT}")
