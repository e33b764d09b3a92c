"""Photo-real 2D faces (Costa, chapters 4 and 5). Reading and playing one needs only numpy."""
