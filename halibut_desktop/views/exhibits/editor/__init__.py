"""The form that changes a figure. Each change is made at once, as an edit of the project."""
