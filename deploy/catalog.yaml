# The demo farm in the compose stack's bucket.
output: s3://farm/results
farms:
  demo:
    scada: s3://farm/scada/demo
    rated_power_kw: 2000
    cut_in_ms: 3.5
