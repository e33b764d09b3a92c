"""From lines and direction to a performance. There is one way through:

    Timeline (timeline.py) ──▶ perform_timeline (performer.py) ──▶ Performance

The add-on fills a timeline from a character. The command and `visemo.perform` fill one with a
single line (single_line.py). In the shapes of arrays, N is the timeline's frames.
"""
