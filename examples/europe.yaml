# European banks at 2025Q2: bankstress run examples/europe.yaml --only sovereign
# The data isn't shipped: docs/studies.md says where it comes from. Paths are relative to this file.
name: European banks, sovereign bonds and bad loans

banks:
  - {format: eba, path: ../../shared/data/eu/eba-transparency-2025}
  # This copy of the exercise lacks tr_oth. An extract of it gives capital, assets and net income.
  - format: table
    path: ../../shared/data/eu/eba-transparency-2025/tr_oth_extract_202506.csv
    columns: {bank_id: LEI, period: Date, risk_weighted_assets: RWA_Total}
    country: EZ
    currency: EUR
    scale: 1000000
    flows: year_to_date
  # Earlier exercises give income by line, and capital requirements.
  - {format: eba, path: ../../shared/data/eu/eba-stress-test-2021}
  - {format: eba, path: ../../shared/data/eu/eba-transparency-2015}

# This copy lacks tr_sov too. The portfolios of 2019 give the issuers, and today's statements the amounts.
sovereign:
  note: The ratings are illustrative, not an agency's.
  ratings: {format: table, path: illustrative_ratings.csv}
  holdings:
    - format: table
      path: ../../shared/data/eu/eba-exposures-2019/eba_exposures_2020.csv.gz
      columns: {bank_id: LEI_code, issuer: Country, amount: Bond_Amount, currency: null}
      where: {Exposure: Central banks and central governments}
      currency: EUR
      scale: 1000000
