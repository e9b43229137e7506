"""KML, KMZ and GeoJSON. Each becomes `features`: points that are sites, and lines that are links.

May import: `formats.tables`, `formats.network` and `formats.text`.
"""
