"""CSV and Excel: from a `grid` of cells, by way of `records`, to `sites`, `links` and `demands`.

May import: `formats.network` and `formats.text`.
"""
