"""Speed and accuracy, measured for the docs."""
