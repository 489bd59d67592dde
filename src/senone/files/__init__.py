"""Reading and writing: text that users bring, stored archives, output folders and tables."""
