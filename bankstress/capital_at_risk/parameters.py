from bankstress.parameters import Parameters


class CapitalAtRiskParameters(Parameters):
    pass
