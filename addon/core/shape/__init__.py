"""What is measured from a part's points and normals: its circles and its axes."""
