"""Plots and the HTML page."""

from tensorsieve.report.calibration import plot_calibration
from tensorsieve.report.heat_map import plot_interaction
from tensorsieve.report.inclusion import plot_inclusion
from tensorsieve.report.page import render_report
from tensorsieve.report.trace import plot_trace

__all__ = ["plot_calibration", "plot_inclusion", "plot_interaction", "plot_trace", "render_report"]
