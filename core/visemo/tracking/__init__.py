"""The landmark tracker and the average face. OpenCV runs the tracker, so it is imported late."""
