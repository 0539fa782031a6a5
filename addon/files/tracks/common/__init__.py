"""What all formats share: text, numbers, times, rotations, camera axes, questions and saving."""
