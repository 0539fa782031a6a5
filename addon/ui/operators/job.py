"""What the operators of the one-step jobs share: they measure a rotation, make it, and report."""

from typing import Annotated, ClassVar

from bpy.types import Context

from ...core.report import Report
from ...scene.settings import Scope
from .. import fields, outcome
from ..fields import ARGUMENT
from .base import Operator


class Job(Operator):
    verb: ClassVar[str]

    scope: Annotated[Scope, fields.scope(options=ARGUMENT)]

    def run(self, context: Context) -> None:
        outcome.begin()
        report = self.work(context)
        if not report.turned:
            raise outcome.refusal(report, f"nothing was {self.verb.lower()}")
        outcome.tell(self, report, self.summary(report))

    def work(self, context: Context) -> Report:
        raise NotImplementedError

    def summary(self, report: Report) -> str:
        return f"{self.verb} {outcome.named(report.turned)}"
