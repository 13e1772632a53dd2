"""Where and how the stages run: the Dask cluster, Prefect, and retries."""
