"""The groups of `--only`. This imports nothing, so that `--help` can list them at once."""

# In Dagster's selection syntax. The assets upstream come too.
GROUPS = {
    "panel": "group:panel",
    "global_stress_test": "group:scenarios or group:estimates or group:capital or group:indicators",
    "indicators": "key:kri_heatmap",
}
