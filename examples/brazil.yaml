# Brazil's banks, from the Banco Central do Brasil's IF.data files: one for each quarter and report, 2014Q1 to 2019Q3.
# The data isn't shipped: docs/studies.md says where it comes from. Paths are relative to this file.
name: Brazil, prudential conglomerates

banks:
  - format: table
    path: ../../shared/data/brazil/if-data
    country: BR
    currency: BRL
    scale: 1000
    decimal: ","
    missing: NI
    flows: half_year_to_date
    # In our copy, the files of June 2019 hold September's figures. Remove this line if yours are right.
    skip_periods: [2019Q2]
    # A list is a sum, and a leading minus changes the sign: the files write expenses and allowances as negatives.
    columns:
      bank_id: Código
      bank_name: Instituição financeira
      period: Data

      total_assets: Ativo Total (k) = (i) - (j)
      cash: Disponibilidades (a)
      # Mostly reverse repos. The files don't split off interbank deposits.
      reverse_repos: Aplicações Interfinanceiras de Liquidez (b)
      # Derivatives are included, and there is no split by book.
      securities: TVM e Instrumentos Financeiros Derivativos (c)
      # The classified portfolio holds card and trade receivables too, as does the charge for losses below.
      # The files give an allowance for only part of it, so none is mapped.
      gross_loans: Carteira de Crédito Classificada

      deposits: [Depósito Total (a), -Depósitos Interfinanceiros (a3)]
      repos: Obrigações por Operações Compromissadas (b)
      total_funding: Captações (e) = (a) + (b) + (c) + (d)
      total_liabilities: Passivo Circulante e Exigível a Longo Prazo e Resultados de Exercícios Futuros
      equity: Patrimônio Líquido (j)

      cet1_capital: Capital Principal para Comparação com RWA (a)
      tier1_capital: Patrimônio de Referência Nível I para Comparação com RWA (c) = (a) + (b)
      tier2_capital: Capital Nível II (d)
      total_capital_ratio_pct: Índice de Basileia (m) = (e) / (i)
      risk_weighted_assets: Ativos Ponderados pelo Risco (RWA) (i) = (f) + (g) + (h)
      leverage_exposure: Exposição Total (j)

      # Results on derivatives and foreign exchange count as trading, not as interest.
      interest_income:
        - Rendas de Operações de Crédito (a1)
        - Rendas de Operações de Arrendamento Mercantil (a2)
        - Rendas de Operações com TVM (a3)
        - Rendas de Aplicações Compulsórias (a6)
      interest_on_loans: Rendas de Operações de Crédito (a1)
      # The total of funding expenses holds the charge for loan losses, which comes out again.
      interest_expense:
        - -Despesas de Intermediação Financeira (b) = (b1) + (b2) + (b3) + (b4) + (b5)
        - Resultado de Provisão para Créditos de Difícil Liquidação (b5)
        - Resultado de Operações de Câmbio (b4)
      provisions: -Resultado de Provisão para Créditos de Difícil Liquidação (b5)
      fee_income: [Rendas de Prestação de Serviços (d1), Rendas de Tarifas Bancárias (d2)]
      trading_income:
        - Rendas de Operações com Instrumentos Financeiros Derivativos (a4)
        - Resultado de Operações de Câmbio (a5)
        - Resultado de Operações de Câmbio (b4)
      noninterest_income:
        - Rendas de Operações com Instrumentos Financeiros Derivativos (a4)
        - Resultado de Operações de Câmbio (a5)
        - Resultado de Operações de Câmbio (b4)
        - Rendas de Prestação de Serviços (d1)
        - Rendas de Tarifas Bancárias (d2)
        - Resultado de Participações (d6)
        - Outras Receitas Operacionais (d7)
      operating_expenses:
        - -Despesas de Pessoal (d3)
        - -Despesas Administrativas (d4)
        - -Despesas Tributárias (d5)
        - -Outras Despesas Operacionais (d8)
        - -Participação nos Lucros (i)
      # Profit sharing comes after tax in the files, but is a cost like any other.
      pre_tax_profit:
        - Resultado antes da Tributação, Lucro e Participação (g) = (e) + (f)
        - Participação nos Lucros (i)
      tax: -Imposto de Renda e Contribuição Social (h)
      net_income: Lucro Líquido (j) = (g) + (h) + (i)

# Growth, inflation and unemployment from the WEO; the policy rate, credit and house prices from the BIS.
# Neither has a long rate, so the short rate stands in for it.
macro:
  - {format: weo, path: ../../shared/data/world/imf-weo/WEOApr2020all.xls.gz}
  - {format: bis, path: ../../shared/data/world/bis}
