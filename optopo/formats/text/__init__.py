"""What every format needs: decoding, strict JSON and XML, numbers and units as people type them.

May import: `optopo.support`.
"""
