"""CSV and Excel: from a `grid` of cells, by way of `records`, to `sites`, `links` and `demands`.

May import: what the formats may; of the formats, `text` and `network`.
"""
