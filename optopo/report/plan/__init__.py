"""A plan as a page, a figure, tables and data for other tools.

May import: the modules that `optopo.report` shares, but not `report.comparison`.
"""
