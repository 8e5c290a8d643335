"""The runner, comparisons of methods, the papers' studies and the benchmark."""

from fireopt.experiments.comparing.comparison import Comparison, compare_methods
from fireopt.experiments.comparing.contenders import Contender
from fireopt.experiments.papers.reproduction import reproduce
from fireopt.experiments.runner.execute import run_all
from fireopt.experiments.runner.records import read_records
from fireopt.experiments.runner.specs import Generated, RunSpec, Task
from fireopt.experiments.tables.own_frame import latex_table

__all__ = [
    "Comparison",
    "Contender",
    "Generated",
    "RunSpec",
    "Task",
    "compare_methods",
    "latex_table",
    "read_records",
    "reproduce",
    "run_all",
]
