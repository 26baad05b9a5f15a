"""What radiates."""
