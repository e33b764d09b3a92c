"""From timed phones to the mouth: utterance.py, then keyposes.py, then articulators.py."""
