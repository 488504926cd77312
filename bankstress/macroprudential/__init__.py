"""Banks' reactions and their feedback to the economy (ECB Working Paper 2469)."""
