"""`farmkm init`: guessing a catalog from the exports themselves."""
