"""The DataFrame that `compare` returns. It has a module of its own, since pandas is slow to import."""

import pandas as pd


class ComparisonFrame(pd.DataFrame):
    """Shows every figure, and not the whole results. Whatever is derived from it is a plain DataFrame."""

    def __repr__(self) -> str:
        return self._figures().to_string(max_colwidth=50, na_rep="")

    def _repr_html_(self) -> str:
        # These classes keep Jupyter from typesetting what stands between two dollar signs.
        return self._figures().to_html(na_rep="", classes="tex2jax_ignore mathjax_ignore")

    def _figures(self) -> pd.DataFrame:
        return self.drop(columns="result", errors="ignore")
