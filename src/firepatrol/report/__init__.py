"""The self-contained HTML page of a plan or a flight."""

from firepatrol.report.plan import plan_report
from firepatrol.report.results import Replay, write_replay

__all__ = ["Replay", "plan_report", "write_replay"]
