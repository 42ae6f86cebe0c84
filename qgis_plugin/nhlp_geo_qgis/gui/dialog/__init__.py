"""The dialog, where the question is put."""
