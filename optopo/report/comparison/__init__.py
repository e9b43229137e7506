"""A comparison as a page and as figures. Its tables are in `harness.tables`.

May import: what `optopo.report` may, and the modules that it shares, but not `plan`.
"""
