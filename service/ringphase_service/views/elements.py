"""An array's elements, the worst first."""

from __future__ import annotations

import numpy as np

from ringphase_api.views import ElementRow
from ringphase_service.formats.json_text import from_array
from ringphase_service.formats.result import AnyResult, Result
from ringphase_service.formats.source_table import source_columns

URGENCY = {"dead": 0, "misphased": 1, "weak": 2, "ok": 3, "undetermined": 4, "off": 5}


def worst_elements(result: AnyResult, limit: int) -> list[ElementRow]:
    """The dead, the misphased, the weak, and then those furthest from their design. None without a design."""
    if not isinstance(result, Result) or result.report.elements is None:
        return []
    columns = source_columns(result)
    error = np.hypot(columns["gain_error_db"] * np.log(10) / 20, np.radians(columns["phase_error_deg"]))
    urgency = np.array([URGENCY[status] for status in columns["status"]])
    order = np.lexsort((np.where(urgency == URGENCY["ok"], -error, 0), urgency))[:limit]
    table = {name: from_array(columns[name][order]) for name in ElementRow.model_fields if name in columns}
    return [ElementRow(**dict(zip(table, row, strict=True))) for row in zip(*table.values(), strict=True)]
