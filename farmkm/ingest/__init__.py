"""Exports as vendors, historians and spreadsheets write them in; the partitioned layout out.

The rooms follow a file's way: `finding`, `decoding`, `recognising`, `reading`, `storing`. `exports` leads a
file through the first three, and `job` through all. `drafting` goes the same way with no catalog, to write
one, and `frame` ends in a DataFrame.
"""
