"""What each firmware accepts and does."""
