"""A comparison as a page and as figures. Its tables are in `harness.tables`.

May import: the modules that `optopo.report` shares, but not `report.plan`.
"""
