"""Formats whose rows are lines, with no quoting that could hide the end of one."""
