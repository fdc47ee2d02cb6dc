"""Pictures of what a correction did."""
