"""Self-contained HTML pages of a run and of a sweep."""

from sim.reports.pages import write_run_report, write_sweep_report

__all__ = ["write_run_report", "write_sweep_report"]
