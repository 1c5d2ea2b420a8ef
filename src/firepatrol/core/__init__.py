"""What every package uses: errors, progress, text and tables in, files out."""
