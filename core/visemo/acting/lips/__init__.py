"""From timed phones to the mouth: utterance.py, then weights.py, then articulators.py."""
