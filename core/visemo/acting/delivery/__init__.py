"""How the face follows the voice."""
