# The fictional country of Basu, Choueiri and Garcia Pascual, IMF Working Paper 06/33, Appendix I.
# The column Basis in programme.csv says where each row is from. docs/programme.md compares the results with the paper's.
name: The country of IMF Working Paper 06/33

programme:
  note: >-
    The country is the fictional one of IMF Working Paper 06/33. Its GDP, budget, holdings of government debt, central
    bank, monetary survey and weights on the bad-loan elasticities are illustrative: the paper doesn't print them.
  framework:
    format: table
    path: programme.csv
    scale: 1000000000
    columns:
      government_securities_lc: Holdings of Tbills and bonds
      government_securities_fc: Holdings of Eurobonds
      interest_on_government_lc: Interest on Tbills and bonds
      interest_on_government_fc: Interest on Eurobonds
      world_short_rate_pct: US$ LIBOR (6 month)
      world_long_rate_pct: US note (5 year)
      reserves_fc: FC deposits with the central bank
      reserves_lc: LC deposits with the central bank
      central_bank_paper: Holdings of Central Bank CDs
      fixed_rate_paper: Of which special CDs
      special_deposits: Special time deposits
      treasury_bill_rate_pct: Treasury bill rate
      eurobond_rate_pct: Eurobond rate
      central_bank_paper_rate_pct: Central Bank CD rate
      term_reserve_rate_pct: Central Bank FC deposit rate (3 year)
      interest_on_other_liabilities: Interest paid on debt
      commissions_earned: Net commissions earned
      general_expenses: General & admin expenses
  scenarios:
    devaluation:                          # Table 4
      devaluation_pct: {2005: 20}
      add:
        premium_lc_bp: {2005: 500, 2006: 250}
        premium_fc_bp: {2005: 300, 2006: 150}
      set:
        gdp_growth_pct: {2005: 1, 2006: 2, 2007+: 5}
    squeeze:                              # Table 5, scenario 1
      set:
        lending_spread_lc_bp: {2005+: 200}
        lending_spread_fc_bp: {2005+: 300}
      parameters: {npl_response: false}   # or cheaper loans would cure bad ones
    squeeze and Basel II:                 # Table 5, scenario 2
      based_on: squeeze
      set:
        government_lc_weight_pct: {2005+: 20}
        government_fc_weight_pct: {2005+: 100}

parameters:
  programme:
    # Stated in the appendix, or shown by its Table 3.
    eurobond_spread_bp: 350
    deposit_spread_lc_bp: -150
    deposit_spread_fc_bp: -150
    lending_spread_lc_bp: 400
    lending_spread_fc_bp: 500
    central_bank_paper_spread_bp: 310
    term_reserve_spread_bp: 130
    risk_weights: constant_share
    closing_item: other_assets
    other_income_years: 1                 # the paper averages five years, and prints two
    # Fitted to lines of interest in Table 3.
    foreign_liabilities_lc_pct: 9
    term_reserves_pct: 75
    special_deposit_rate_pct: 14
    # Illustrative.
    npl_weights: {Brazil: 1, Bolivia: 1, Chile: 1, Peru: 1, Poland: 1, Slovak Republic: 1}
