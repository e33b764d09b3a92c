"""From emotions to an expression: OCC, PAD, PEP, FAP (Zhang et al. 2010)."""
