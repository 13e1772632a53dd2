"""Exports as vendors, historians and spreadsheets write them in; the partitioned layout out."""
