"""How the face follows the voice. line_moves.py adds up the parts."""
