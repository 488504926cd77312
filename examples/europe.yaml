name: European banks under the ESRB's 2018 shocks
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
