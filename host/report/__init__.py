"""One offline HTML file of a run."""

from .page import asset, write_report

__all__ = ["asset", "write_report"]
