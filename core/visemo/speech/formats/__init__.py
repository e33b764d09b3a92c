"""A reader for each kind of timings but Praat's. speech/timings.py has the table of them."""
