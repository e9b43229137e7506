"""A plan as a page, a figure, tables and data for other tools.

May import: what `optopo.report` may, and the modules that it shares, but not `comparison`.
"""
