# Every US insured bank under the Federal Reserve's 2026 supervisory scenarios.
# The data isn't shipped: docs/studies.md says where it comes from. Paths are relative to this file.
name: United States, all insured banks

banks:
  - {format: fdic, path: ../../shared/data/us/fdic-financials}

macro:
  - {format: fed, path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Historic_Domestic.csv}

failures: {format: fdic, path: ../../shared/data/us/fdic-failures/failed_banks.csv}

# Both start in 2026Q1. `vintage` ties them to 2025Q4, so that other vintages get the built-in scenarios.
scenarios:
  baseline:
    format: fed
    path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Supervisory_Baseline_Domestic.csv
    vintage: 2025Q4
  adverse:
    format: fed
    path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Supervisory_Severely_Adverse_Domestic.csv
    vintage: 2025Q4
