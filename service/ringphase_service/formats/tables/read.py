"""Any kind of table, recognised by its content."""

from __future__ import annotations

from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.delimited import read_delimited
from ringphase_service.formats.tables.mat import is_mat, read_mat
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.xlsx import is_xlsx, read_xlsx
from ringphase_service.formats.text import Lines
from ringphase_service.formats.upload import Upload


def is_binary_table(data: bytes) -> bool:
    return is_xlsx(data) or is_mat(data)


def read_tables(upload: Upload, options: TableOptions) -> list[Table]:
    if is_xlsx(upload.data):
        return read_xlsx(upload, options)
    if is_mat(upload.data):
        return read_mat(upload, options)
    return read_delimited(Lines(upload), options)
