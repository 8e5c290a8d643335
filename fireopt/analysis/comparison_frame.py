"""The DataFrame that `compare` returns. It has a module of its own, since pandas is slow to import."""

from typing import TYPE_CHECKING

import pandas as pd

from fireopt.core import display

if TYPE_CHECKING:
    from fireopt.analysis.uncertainty.scoring import Scores


class ComparisonFrame(pd.DataFrame):
    """Shows every figure, and not the whole results. Whatever is derived from it is a plain DataFrame."""

    _metadata = ["scores"]  # noqa: RUF012
    scores: "Scores | None" = None

    def __repr__(self) -> str:
        return "\n".join([self._figures().to_string(max_colwidth=50, na_rep=""), *self._notes()])

    def _repr_html_(self) -> str:
        # These classes keep Jupyter from typesetting what stands between two dollar signs.
        table = self._figures().to_html(na_rep="", classes="tex2jax_ignore mathjax_ignore")
        return table + "".join(map(display.paragraph, self._notes()))

    def _notes(self) -> list[str]:
        if self.scores is None:
            return []
        return [f"{self.scores.title}: the score is the {self.scores.measure}.", *self.scores.notes]

    def _figures(self) -> pd.DataFrame:
        return self.drop(columns="result", errors="ignore")
