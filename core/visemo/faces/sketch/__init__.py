"""A line-drawn face, sampled from a grammar (Testa 2014, chapter 3)."""
