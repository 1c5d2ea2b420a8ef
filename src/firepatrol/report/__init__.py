"""The self-contained HTML page of a plan, a flight or a site."""

from firepatrol.report.plan import plan_report
from firepatrol.report.results import Replay, write_replay
from firepatrol.report.site import site_page

__all__ = ["Replay", "plan_report", "site_page", "write_replay"]
