"""The one reader of text, names, ids, numbers and times, for everything that users give.

Exports, Parquet read in place, the events file, the turbines file and the catalog all go through it. `ids`,
`text`, `names` and `vocabulary` need only the standard library, so the catalog can import them at no cost.
"""
