"""A line on how to read each card, for those that do not bring their own."""

# By title. A key that ends in ": " or a space stands for all the titles that start with it.
_BY_TITLE = {
    "Recruitment, biomass and F": "The last years are the least sure.",
}
_BY_PAGE = {
    "Fit": "Points are observed and lines are predicted. Look for runs of years on one side.",
}


def how_to_read(page: str, title: str) -> str:
    families = (line for key, line in _BY_TITLE.items() if key[-1] == " " and title.startswith(key))
    return _BY_TITLE.get(title) or next(families, "") or _BY_PAGE.get(page, "")
