"""The working paper: from the project's outline to a Word file, and that file kept up to date.

`plan` says what a paper holds, `sources` gives each item's contents, `writing` puts them in a new
file with their `tags`, and `refreshing` finds those tags again.
"""
