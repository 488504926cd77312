# US banks' margins and returns: bankstress run examples/us_profitability.yaml --only profitability --vintage 2019Q4
# The data isn't shipped: docs/studies.md says where it comes from. Paths are relative to this file.
name: United States, interest rates and bank profitability

# The call reports add interest by product. Our copy of them ends in 2020, so later vintages use total interest.
banks:
  - {format: fdic, path: ../../shared/data/us/fdic-financials}
  - {format: ffiec, path: ../../shared/data/us/ffiec-call/call_2011_2020.parquet}

macro:
  - {format: fed, path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Historic_Domestic.csv}
  - {format: h15, path: ../../shared/data/us/treasury-yields/FRB_H15_*}
  - {format: bis, path: ../../shared/data/world/bis/WS_TC_csv_col.csv.gz}

# FDIC certificates of the main banks of the eight US G-SIBs.
gsibs: [628, 3510, 3511, 7213, 33124, 32992, 34221, 639, 14]

scenarios:
  baseline:
    format: fed
    path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Supervisory_Baseline_Domestic.csv
    vintage: 2025Q4
  adverse:
    format: fed
    path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Supervisory_Severely_Adverse_Domestic.csv
    vintage: 2025Q4
