# Copied into DIR/dagster, the Dagster home of each results folder.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    # A vintage of all US banks needs about 3 GB. Raise this in the copy if the machine allows.
    max_concurrent_runs: 2
