"""What a row or column may be, other than a user or a channel. Files and DataFrames are judged alike."""
