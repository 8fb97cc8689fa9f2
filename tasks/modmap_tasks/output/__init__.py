"""The files of a result that workers write."""
