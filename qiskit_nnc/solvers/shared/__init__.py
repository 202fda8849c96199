"""What the engines of every topology need."""
