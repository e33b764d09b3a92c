"""Pictures, videos and faces, made in this process."""
