"""CSV and Excel: from a `grid` of cells, by way of `records`, to `lists` and a `matrix`.

May import: `formats.network` and `formats.text`.
"""
