# US bank holding companies, which report the fair value and the maturities of their bonds.
# Try it half a year before March 2023: bankstress run examples/us-holding-companies.yaml --vintage 2022Q3
# The data isn't shipped: docs/studies.md says where it comes from. Paths are relative to this file.
name: United States, bank holding companies

banks:
  - {format: y9c, path: ../../shared/data/us/fr-y9c}

# The daily yield curve prices the bonds on the day of the filing.
macro:
  - {format: fed, path: ../../shared/data/us/fed-scenarios/2026/2026_Final_Historic_Domestic.csv}
  - {format: h15, path: ../../shared/data/us/treasury-yields/FRB_H15_*}
