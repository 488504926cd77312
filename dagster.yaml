# Copied into DIR/dagster, the Dagster home of each results folder.
telemetry:
  enabled: false
nux:
  enabled: false
