"""Files in and out: one reader for every command, and writers that never leave half a file."""

from systolic._files._output import check_outputs, whole_file

__all__ = ["check_outputs", "whole_file"]
