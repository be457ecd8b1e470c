"""Files in and out: one reader for every command, and writers that never leave half a file.

`_inputs` has what the commands call. It picks a reader by the file's content from `_text`, `_arrays` or `_recordings`.
Each reader gives a `Table`, which `_inputs` then checks for the part that the file plays. `_fields` says what one
cell of text means, and `_writing` has the outputs.
"""

from ._inputs.date_order import date_warnings
from ._inputs.matrices import read_factor, read_matrix_factor
from ._inputs.rows import Rows, read_rows, read_table
from ._table import Table
from ._writing.matrices import check_matrix_path, write_matrix
from ._writing.outputs import check_outputs, make_folder, whole_file
from ._writing.sound import check_wav_rate, write_wav
from ._writing.tables import write_csv

__all__ = [
    "Rows",
    "Table",
    "check_matrix_path",
    "check_outputs",
    "check_wav_rate",
    "date_warnings",
    "make_folder",
    "read_factor",
    "read_matrix_factor",
    "read_rows",
    "read_table",
    "whole_file",
    "write_csv",
    "write_matrix",
    "write_wav",
]
