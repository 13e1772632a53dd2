"""Rows into the partitioned layout: what is new, and writing it all or nothing."""
