"""From a clean series to a summary, and from summaries to rows of tables. No files, Dask or Prefect."""
