"""Files in, clean regular series out."""
