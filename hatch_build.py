"""Puts plotly.js into the wheel, with its licence. The Python package that it comes from is fourteen times as large."""

from importlib.metadata import distribution
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PlotlyScript(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        wanted = {"plotly.min.js", "LICENSE.txt"}
        files = {file.name: str(file.locate()) for file in distribution("plotly").files or () if file.name in wanted}
        included = build_data["force_include_editable" if version == "editable" else "force_include"]
        included.update({files[name]: f"ringphase_plotly/{name}" for name in wanted})
