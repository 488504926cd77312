"""Banks that react to a scenario, and feed back into it (BEAST: ECB Working Paper 2469)."""
