"""The farm's client. Shots live in a folder, so submitting one needs no queue or password."""
