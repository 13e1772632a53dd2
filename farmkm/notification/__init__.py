"""Telling people what is new: what there is to tell, what they have been told, and how it reaches them."""
